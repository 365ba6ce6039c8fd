#include "io/readers/word_reader.h"

#include <algorithm>
#include <cmath>

#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {

bool WordReader::next_line() {
  do {
    if (!lines_.next()) return false;
  } while (trim(lines_.text()).starts_with('%'));
  words_.clear();
  const std::string_view text = lines_.text();
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  for (const auto* first = text.begin();
       (first = std::find_if_not(first, text.end(), is_blank)) != text.end();) {
    first = words_.emplace_back(first, std::find_if(first, text.end(), is_blank)).end();
  }
  return true;
}

bool WordReader::next_entry() {
  while (next_line()) {
    if (!words_.empty()) return true;
  }
  return false;
}

Error WordReader::error(const std::string& text) const {
  return bad_file(path_, lines_.number(), "{}", text);
}

int64_t WordReader::integer(size_t i, int64_t least, int64_t most, std::string_view what) const {
  const std::optional<int64_t> value = parse_whole_number(word(i, what));
  if (value && *value >= least && *value <= most) return *value;
  throw error(fmt::format("{} must be a whole number from {} to {}, not {}", what, least, most,
                          excerpt(words_[i])));
}

double WordReader::weight(size_t i) const {
  const std::optional<double> value = parse_real(word(i, "the weight"));
  if (value && std::isfinite(*value)) return *value;
  throw error("the weight must be a finite number, not " + excerpt(words_[i]));
}

std::string_view WordReader::word(size_t i, std::string_view what) const {
  if (i >= words_.size()) throw error(fmt::format("{} is missing", what));
  return words_[i];
}

}  // namespace absim::readers
