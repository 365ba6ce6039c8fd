#include "io/sumo/xml_file.h"

#include <algorithm>
#include <cmath>

#include "support/strings.h"
#include "support/text_file.h"

namespace absim::sumo {
namespace {

constexpr double kLargestNumber = 1e9;

}  // namespace

XmlFile::XmlFile(const std::string& path) : path_(path), text_(read_text_file(path)) {
  const pugi::xml_parse_result result =
      document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!result)
    throw bad_file(path, line_at(result.offset), "this is not well-formed XML: {}",
                   lower_case(result.description()));
}

int64_t XmlFile::line_at(ptrdiff_t offset) const {
  return 1 + std::count(text_.begin(),
                        text_.begin() + std::clamp<ptrdiff_t>(offset, 0, std::ssize(text_)), '\n');
}

void XmlFile::reject(Node node, const char* name, const std::string& expected) const {
  throw error(node, "'{}' of this <{}> must be {}, not {}", name, node.name(), expected,
              excerpt(attribute(node, name)));
}

std::string XmlFile::text(Node node, const char* name) const {
  std::string value = attribute(node, name);
  if (value.empty()) throw error(node, "this <{}> needs '{}'", node.name(), name);
  return value;
}

double XmlFile::number(Node node, const char* name, std::optional<double> fallback) const {
  if (fallback && attribute(node, name).empty()) return *fallback;
  const double value = parse_real(text(node, name)).value_or(NAN);
  if (!(std::abs(value) <= kLargestNumber)) reject(node, name, "a number up to 1e9");
  return value;
}

double XmlFile::positive(Node node, const char* name, std::optional<double> fallback) const {
  const double value = number(node, name, fallback);
  if (value <= 0) reject(node, name, "above 0");
  return value;
}

int XmlFile::index(Node node, const char* name, size_t count) const {
  const int64_t value = parse_integer(text(node, name)).value_or(-1);
  if (value < 0 || value >= static_cast<int64_t>(count))
    reject(node, name, fmt::format("a whole number from 0 and below {}", count));
  return static_cast<int>(value);
}

double XmlFile::time(Node node, const char* name, std::optional<double> fallback) const {
  if (fallback && attribute(node, name).empty()) return *fallback;
  const std::vector<std::string> parts = words(text(node, name), ":");
  double seconds = parts.empty() || parts.size() == 2 || parts.size() > 4 ? NAN : 0;
  for (size_t i = 0; i < parts.size(); ++i)
    seconds = seconds * (parts.size() - i == 3 ? 24 : 60) + parse_real(parts[i]).value_or(NAN);
  if (!(std::abs(seconds) <= kLargestNumber))
    reject(node, name, "seconds, or a time such as 15:00:00");
  return seconds;
}

std::string attribute(Node node, const char* name) {
  return std::string(trim(node.attribute(name).value()));
}

std::vector<std::string> words(std::string_view text, std::string_view separators) {
  std::vector<std::string> found;
  while (!text.empty()) {
    const size_t end = std::min(text.find_first_of(separators), text.size());
    if (const std::string_view word = trim(text.substr(0, end)); !word.empty())
      found.emplace_back(word);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return found;
}

}  // namespace absim::sumo
