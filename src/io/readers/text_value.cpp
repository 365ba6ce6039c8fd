#include "io/readers/text_value.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/strings.h"

namespace absim::readers {

using ir::Scalar;

std::optional<int64_t> parse_whole_number(std::string_view text) {
  if (const std::optional<int64_t> plain = parse_integer(text)) return plain;
  if (!parse_real(text)) return std::nullopt;
  // The point is moved among the digits, since a double would round long numbers.
  const size_t e = text.find_first_of("eE");
  const std::optional<int64_t> exponent =
      e == std::string_view::npos ? 0 : parse_integer(text.substr(e + 1));
  if (!exponent || *exponent < -400 || *exponent > 400) return std::nullopt;
  std::string digits(text.substr(0, e));
  int64_t zeros = *exponent;
  if (const size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    zeros -= static_cast<int64_t>(digits.size() - point);
  }
  for (; zeros < 0 && digits.ends_with('0'); ++zeros) digits.pop_back();
  if (digits.find_first_not_of("+-0") == std::string::npos) return 0;
  return zeros < 0 ? std::nullopt : parse_integer(digits.append(zeros, '0'));
}

std::optional<ir::Cell> parse_value(std::string_view text, Scalar type) {
  if (type == Scalar::Bool) {
    const std::string word = lower_case(text);
    if (word == "true" || word == "yes" || word == "t" || word == "y") return ir::Cell{1};
    if (word == "false" || word == "no" || word == "f" || word == "n") return ir::Cell{0};
  }
  if (type == Scalar::Long) {
    const std::optional<int64_t> whole = parse_whole_number(text);
    return whole ? std::optional(ir::Cell{*whole}) : std::nullopt;
  }
  const std::optional<double> number = parse_real(text);
  return number ? value_of(*number, type) : std::nullopt;
}

bool parse_plain_value(std::string_view text, Scalar type, ir::Cell& value) {
  const auto is_all = [&](auto& number) {
    const std::from_chars_result read =
        std::from_chars(text.data(), text.data() + text.size(), number);
    return read.ec == std::errc() && read.ptr == text.data() + text.size();
  };
  if (type == Scalar::Bool) {
    value.integer = text == "1" || text == "true" || text == "True" || text == "TRUE" ? 1 : 0;
    return value.integer != 0 || text == "0" || text == "false" || text == "False" ||
           text == "FALSE";
  }
  if (!is_real(type))
    return is_all(value.integer) &&
           (type == Scalar::Long || value.integer == static_cast<int32_t>(value.integer));
  double number = 0;
  const bool is_valid = is_all(number) && std::isfinite(number);
  value = ir::Cell::of_real(number);
  return is_valid;
}

std::optional<ir::Cell> value_of(double number, Scalar type) {
  if (is_real(type)) return ir::Cell::of_real(number);
  // A greater double may have been rounded on its way here.
  const double limit = type == Scalar::Long ? 0x1p53 : 0x1p31;
  const bool fits = type == Scalar::Bool
                        ? number == 0 || number == 1
                        : number == std::floor(number) && number >= -limit && number < limit;
  return fits ? std::optional(ir::Cell{static_cast<int64_t>(number)}) : std::nullopt;
}

std::string_view expectation(Scalar type) {
  if (type == Scalar::Bool) return "true or false";
  if (type == Scalar::Long) return "a whole number of 64 bits";
  return is_real(type) ? "a number" : "a whole number of 32 bits";
}

}  // namespace absim::readers
