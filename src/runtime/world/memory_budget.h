// Refuses a population that would not fit, before the system ends the process without a word.
#pragma once

#include "ir/program.h"

namespace absim::runtime {

size_t row_bytes(const std::vector<ir::ColumnSpec>& columns);

/// An estimate for one rank, with spare columns, the index and the copy that is written out.
double bytes_needed(const ir::Population& population, int64_t rows, int64_t newborn = 0);

/// Throws unless `rows` and `newborn` together fit in `available` bytes.
void require_room(const ir::Population& population, int64_t rows, int64_t newborn,
                  size_t available);

}  // namespace absim::runtime
