#include "io/readers/word_reader.h"

#include <cmath>

#include "io/readers/graph_builder.h"
#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {

bool WordReader::next_line() {
  do {
    if (!lines_.next()) return false;
  } while (trim(lines_.text()).starts_with('%'));
  words_.clear();
  for (std::string_view rest = trim(lines_.text()); !rest.empty();) {
    words_.push_back(rest.substr(0, rest.find_first_of(" \t")));
    rest = trim(rest.substr(words_.back().size()));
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

int32_t WordReader::vertex_count(size_t i) const {
  return static_cast<int32_t>(integer(i, 1, most_vertices(), "the number of vertices"));
}

int32_t WordReader::vertex(size_t i, int32_t count) const {
  return static_cast<int32_t>(integer(i, 1, count, "a vertex") - 1);
}

std::string_view WordReader::word(size_t i, std::string_view what) const {
  if (i >= words_.size()) throw error(fmt::format("{} is missing", what));
  return words_[i];
}

}  // namespace absim::readers
