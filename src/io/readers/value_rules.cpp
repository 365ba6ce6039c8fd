#include "io/readers/value_rules.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "io/readers/text_value.h"
#include "support/format.h"
#include "support/strings.h"

namespace absim::readers {

using ir::Scalar;

MissingValues::MissingValues(const InputFile& file) {
  std::istringstream list(file.key("missing"));
  for (std::string item; std::getline(list, item, ',');) {
    const std::optional<double> number = parse_real(words_.emplace_back(trim(item)));
    if (number) numbers_.push_back(*number);
  }
}

bool MissingValues::has(std::string_view text) const {
  // As R, pandas, Python, SQL, spreadsheets, SAS and Stata, Julia, and MySQL write it.
  constexpr std::array<std::string_view, 12> kUsual = {
      "", "na", "n/a", "nan", "-nan", "<na>", "none", "null", "#n/a", ".", "missing", "\\n"};
  if (std::ranges::count(words_, text) > 0) return true;
  if (!numbers_.empty() && std::ranges::count(numbers_, parse_real(text).value_or(NAN)) > 0)
    return true;
  return (text.empty() || !is_digit(text[0])) && std::ranges::count(kUsual, lower_case(text)) > 0;
}

bool MissingValues::has(double number) const {
  return std::isnan(number) || std::ranges::count(numbers_, number) > 0;
}

ValueRules::ValueRules(ir::Leaf leaf, const InputFile& file)
    : leaf_(std::move(leaf)),
      missing_(file),
      option_(file.path.empty() ? "" : file.option("missing", "WORD")) {}

std::vector<ValueRules> ValueRules::of_table(const ir::Type& type, const InputFile& file) {
  std::vector<ValueRules> all;
  for (const ir::Leaf& leaf : type.leaves) all.emplace_back(leaf, file);
  return all;
}

std::vector<ValueRules> ValueRules::of_edges(const ir::Network& network, const InputFile& file) {
  std::vector<ValueRules> all = of_table(*network.members, file);
  for (ValueRules& rules : all) {
    rules.leaf_.default_value = nullptr;
    rules.may_have_default_ = false;
  }
  if (network.from >= 0) all[network.from].open_end_ = INT32_MIN;
  if (network.until >= 0) all[network.until].open_end_ = INT32_MAX;
  return all;
}

std::optional<MemberValue> ValueRules::when_missing() const {
  if (leaf_.referent >= 0) return MemberValue{{-1}};
  if (open_end_) return MemberValue{{*open_end_}};
  if (leaf_.default_value) return MemberValue{{}, MemberValue::Kind::Default};
  return std::nullopt;
}

// An enum's default may lie outside it, to stand for "unknown".
std::optional<MemberValue> ValueRules::within_enum(std::optional<ir::Cell> cell) const {
  if (!cell) return std::nullopt;
  const bool is_valid = leaf_.enumerators.empty() || is_verbatim_ ||
                        (cell->integer >= 0 && cell->integer < std::ssize(leaf_.enumerators)) ||
                        (leaf_.default_value && is_literal(leaf_.default_value, cell->integer));
  return is_valid ? std::optional(MemberValue{*cell}) : std::nullopt;
}

std::optional<MemberValue> ValueRules::read(std::string_view text) const {
  if (const std::vector<std::string>& names = leaf_.enumerators; !names.empty()) {
    auto found = std::ranges::find(names, text);
    if (found == names.end()) found = std::ranges::find(names, lower_case(text), lower_case);
    if (found != names.end()) return MemberValue{{found - names.begin()}};
  }
  const std::optional<double> number = parse_real(text);
  if (number && !std::isfinite(*number)) return read(*number);
  if (missing_.has(text)) return when_missing();
  if (const std::optional<ir::Cell> cell = parse_value(text, leaf_.scalar))
    return within_enum(cell);
  const bool is_name = leaf_.referent >= 0 && (!number || std::ranges::all_of(text, is_digit));
  return is_name ? std::optional(MemberValue{{}, MemberValue::Kind::Name}) : std::nullopt;
}

std::optional<MemberValue> ValueRules::read(double number) const {
  if (std::isnan(number) && keeps_nan()) return MemberValue{ir::Cell::of_real(number)};
  const bool is_open = open_end_ && std::isinf(number) && (number > 0) == (*open_end_ > 0);
  return is_open || missing_.has(number) ? when_missing()
                                         : within_enum(value_of(number, leaf_.scalar));
}

std::optional<MemberValue> ValueRules::read(int64_t whole) const {
  const auto number = static_cast<double>(whole);
  return leaf_.scalar == Scalar::Long && !missing_.has(number) ? MemberValue{{whole}}
                                                               : read(number);
}

std::string ValueRules::expectation() const {
  if (leaf_.enumerators.empty()) return std::string(readers::expectation(leaf_.scalar));
  return "one of " + join(leaf_.enumerators, ", ");
}

std::string ValueRules::complaint(std::string_view text) const {
  std::string wrong =
      text.empty() ? "is missing" : fmt::format("must be {}, not {}", expectation(), excerpt(text));
  if (!leaf_.enumerators.empty() && parse_real(text))
    wrong += fmt::format("; as numbers, those are 0 to {}", leaf_.enumerators.size() - 1);
  if (missing_.has(text) && may_have_default_ && !leaf_.is_array)
    return wrong + "; give the member a default, which missing values then take";
  if (!missing_.has(text) && when_missing() && !option_.empty())
    return wrong + fmt::format("; if that means no value, add '{}' with it as the WORD", option_);
  return wrong;
}

}  // namespace absim::readers
