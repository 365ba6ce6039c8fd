#include "scenario/range.h"

#include <algorithm>
#include <cmath>

#include "support/error.h"
#include "support/strings.h"

namespace absim::scenario {

Range::Range(std::string name, Settings keys, bool is_whole)
    : name_(std::move(name)), keys_(std::move(keys)), is_whole_(is_whole) {
  const std::vector<std::string> known = {"from", "to", "count", "step", "log"};
  for (const auto& [key, setting] : keys_) {
    if (std::ranges::count(known, key) == 0)
      reject(fmt::format("has no key {}; {}", excerpt(key), alternatives(key, known)));
    if (key == "log" && setting.text != "true" && setting.text != "false")
      setting.reject(key, "'true' or 'false'");
  }
  from_ = number("from");
  to_ = number("to");
  is_log_ = keys_.contains("log") && keys_.at("log").text == "true";
  if (from_ > to_) reject("must have the lesser value as 'from'");
  if (is_log_ && from_ <= 0) reject("is logarithmic, so it must start above 0");
  if (keys_.contains("step") && (keys_.contains("count") || is_log_))
    reject("cannot have a 'step' beside 'count' or 'log'");
}

void Range::reject(const std::string& problem) const {
  throw bad_file(keys_.begin()->second.origin, 0, "the range of '{}' {}", name_, problem);
}

double Range::number(const std::string& key) const {
  if (!keys_.contains(key))
    reject("needs '" + key + "', as in { from = 0.1, to = 0.5, count = 5 }");
  const double value = parse_real(keys_.at(key).text).value_or(NAN);
  if (!std::isfinite(value)) keys_.at(key).reject(key, "a number");
  if (is_whole_ && value != std::floor(value))
    keys_.at(key).reject(key, "a whole number, as '" + name_ + "' is one");
  return value;
}

double Range::between(double low, double high, double fraction) const {
  return is_log_ ? low * std::pow(high / low, fraction) : std::lerp(low, high, fraction);
}

// Rounding makes the third step of 0.1 the 0.3 that a user would type, and not 0.30000000000000004.
std::string Range::text_of(double value) const {
  if (is_whole_) return fmt::format("{:.0f}", std::round(value) + 0.0);
  return fmt::format("{:.12g}", !is_log_ && std::abs(value) < 1e-13 * (to_ - from_) ? 0 : value);
}

std::vector<std::string> Range::steps() const {
  std::vector<std::string> values;
  if (keys_.contains("step")) {
    const double step = number("step");
    if (step <= 0 || (to_ - from_) / step > kMostRuns)
      reject(fmt::format("needs a 'step' above 0 that gives at most {} values",
                         with_commas(kMostRuns)));
    for (int i = 0; i <= (to_ - from_) / step + 1e-9; ++i)
      values.push_back(text_of(from_ + i * step));
    return values;
  }
  const auto count = static_cast<int>(keys_.at("count").integer("count", 1, kMostRuns));
  for (int i = 0; i < count; ++i)
    values.push_back(text_of(between(from_, to_, i / std::max(count - 1.0, 1.0))));
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

std::string Range::sample(double fraction) const {
  return text_of(is_whole_ ? std::min(std::floor(between(from_, to_ + 1, fraction)), to_)
                           : between(from_, to_, fraction));
}

}  // namespace absim::scenario
