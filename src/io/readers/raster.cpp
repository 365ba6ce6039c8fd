#include "io/readers/raster.h"

#include <cfloat>
#include <cmath>

#include "support/strings.h"

namespace absim::readers {
namespace {

/// A header often has the value in other digits than the cells, which are in single precision.
bool is_same_mark(double number, double mark) {
  if (number == mark) return true;
  constexpr double kAboutGreatest = 3.4028e38;
  if (std::abs(mark) > kAboutGreatest)
    return std::abs(mark) < 1.0001 * FLT_MAX && std::abs(number / mark - 1) < 1e-4;
  const double single = static_cast<float>(mark);
  const bool are_integers =
      std::abs(mark) < 0x1p53 && mark == std::floor(mark) && number == std::floor(number);
  return !are_integers &&
         (number == single || (mark == single && static_cast<float>(number) == single));
}

}  // namespace

void Packing::take_key(const InputFile& file) {
  if (!file.key("no_data").empty()) no_data = parse_real(file.key("no_data"));
}

void Packing::unpack(std::span<double> numbers) const {
  const bool is_scaled = scale != 1 || offset != 0;
  for (double& number : numbers) {
    if (no_data && is_same_mark(number, *no_data)) number = NAN;
    if (is_scaled) number = number * scale + offset;
  }
}

}  // namespace absim::readers
