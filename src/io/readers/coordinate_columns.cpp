#include "io/readers/coordinate_columns.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "support/strings.h"

namespace absim::readers {

std::optional<int> axis_named(const std::string& column) {
  static const std::map<std::string, int> kAxes = {
      {"x", 0},        {"lon", 0},   {"long", 0}, {"lng", 0},  {"longitude", 0},
      {"easting", 0},  {"pxcor", 0}, {"y", 1},    {"lat", 1},  {"latitude", 1},
      {"northing", 1}, {"pycor", 1}, {"z", 2},    {"pzcor", 2}};
  const auto found = kAxes.find(lower_case(column));
  return found == kAxes.end() ? std::nullopt : std::optional(found->second);
}

std::optional<std::vector<int32_t>> cells_along(int axis, const KeyColumn& column,
                                                const ir::Space& space, bool is_on_map,
                                                const cluster::Communicator& ranks) {
  std::vector<double> values;
  for (std::string text : column.values) {
    std::ranges::replace(text, ',', '.');
    values.push_back(parse_real(text).value_or(NAN));
  }
  if (ranks.any(!std::ranges::all_of(values, [](double x) { return std::isfinite(x); })))
    return std::nullopt;
  const std::vector<double> ends = ranks.joined(
      values.empty() ? values : std::vector{std::ranges::min(values), std::ranges::max(values)});
  if (ends.empty()) return std::nullopt;
  const auto [least, greatest] = std::ranges::minmax(ends);

  // A coordinate in a text has been rounded, and may be that of its cell's corner.
  constexpr double kRounding = 0.01;
  const int32_t size = space.size[axis];
  const double spacing = size > 1 ? (greatest - least) / (size - 1) : 1;
  std::vector<int32_t> cells;
  for (const double x : values) {
    const double exact =
        is_on_map ? (x - space.min[axis]) / space.cell[axis] : (x - least) / spacing;
    const double cell = is_on_map ? std::floor(exact + kRounding) : std::round(exact);
    if (!(cell >= 0 && cell < size) || (!is_on_map && std::abs(exact - cell) > 0.25)) break;
    cells.push_back(static_cast<int32_t>(cell));
  }
  if (ranks.any(cells.size() < values.size())) return std::nullopt;
  return cells;
}

}  // namespace absim::readers
