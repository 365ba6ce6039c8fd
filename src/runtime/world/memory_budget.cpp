#include "runtime/world/memory_budget.h"

#include "support/error.h"
#include "support/strings.h"

namespace absim::runtime {

constexpr int64_t kMostRows = INT32_MAX - 1024;

size_t row_bytes(const std::vector<ir::ColumnSpec>& columns) {
  size_t bytes = 0;
  for (const ir::ColumnSpec& column : columns) bytes += size_of(column.type) * column.width;
  return bytes;
}

double bytes_needed(const ir::Population& population, int64_t rows, int64_t newborn) {
  const auto row = static_cast<double>(row_bytes(population.columns));
  // Newborns pass through an outbox and the host, where they get their ids.
  return static_cast<double>(rows + newborn) * (2.5 * row + 24) +
         static_cast<double>(newborn) * (3 * row + 96);
}

void require_room(const ir::Population& population, int64_t rows, int64_t newborn,
                  size_t available) {
  const double needed = bytes_needed(population, rows, newborn);
  if (needed <= static_cast<double>(available) && rows + newborn <= kMostRows) return;
  const std::string limit =
      needed > static_cast<double>(available)
          ? fmt::format("they need about {} and {} is available", human_bytes(needed),
                        human_bytes(static_cast<double>(available)))
          : fmt::format("a rank holds at most {}", with_commas(kMostRows));
  throw failure("there is not enough memory for {} {} {} on one rank: {}",
                with_commas(rows + newborn), population.name(),
                population.is_place() ? "places" : "agents", limit);
}

}  // namespace absim::runtime
