#include "inputs/text_value.h"

#include <cmath>

#include "support/strings.h"

namespace absim::inputs {

using ir::Scalar;

std::optional<ir::Cell> parse_value(std::string_view text, Scalar type) {
  if (type == Scalar::Bool) {
    const std::string word = lower_case(text);
    if (word == "true" || word == "yes") return ir::Cell{1};
    if (word == "false" || word == "no") return ir::Cell{0};
  }
  const std::optional<double> number = parse_real(text);
  return number ? value_of(*number, type) : std::nullopt;
}

std::optional<ir::Cell> value_of(double number, Scalar type) {
  if (is_real(type)) return ir::Cell::of_real(number);
  const bool fits = type == Scalar::Bool ? number == 0 || number == 1
                                         : number == std::floor(number) && number >= INT32_MIN &&
                                               number <= INT32_MAX;
  return fits ? std::optional(ir::Cell{static_cast<int64_t>(number)}) : std::nullopt;
}

std::string_view expectation(Scalar type) {
  if (type == Scalar::Bool) return "true or false";
  return is_real(type) ? "a number" : "a whole number of 32 bits";
}

}  // namespace absim::inputs
