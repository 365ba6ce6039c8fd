#include "io/sumo/xml_file.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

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

std::string XmlFile::path_of(std::string name) const {
  std::ranges::replace(name, '\\', '/');
  return std::filesystem::path(path_).parent_path() / name;
}

std::string Element::operator[](const char* attribute) const {
  return std::string(trim(node.attribute(attribute).value()));
}

std::vector<Element> Element::children(std::string_view name) const {
  std::vector<Element> found;
  for (const pugi::xml_node child : node.children()) {
    if (child.type() == pugi::node_element && (name.empty() || name == child.name()))
      found.push_back({file, child});
  }
  return found;
}

Error Element::error_at_line(const std::string& text) const {
  return bad_file(file->path(), file->line_at(node.offset_debug()), "{}", text);
}

void Element::reject(const char* attribute, const std::string& expected) const {
  throw error("'{}' of this <{}> must be {}, not {}", attribute, name(), expected,
              excerpt((*this)[attribute]));
}

std::string Element::text(const char* attribute) const {
  std::string value = (*this)[attribute];
  if (value.empty()) throw error("this <{}> needs '{}'", name(), attribute);
  return value;
}

double Element::number(const char* attribute, std::optional<double> fallback) const {
  if (fallback && !has(attribute)) return *fallback;
  const double value = parse_real(text(attribute)).value_or(NAN);
  if (!(std::abs(value) <= kLargestNumber)) reject(attribute, "a number up to 1e9");
  return value;
}

double Element::positive(const char* attribute, std::optional<double> fallback) const {
  const double value = number(attribute, fallback);
  if (value <= 0) reject(attribute, "above 0");
  return value;
}

int Element::index(const char* attribute, size_t count) const {
  const int64_t value = parse_integer(text(attribute)).value_or(-1);
  if (value < 0 || value >= static_cast<int64_t>(count))
    reject(attribute, fmt::format("a whole number from 0 and below {}", count));
  return static_cast<int>(value);
}

bool Element::flag(const char* attribute, std::optional<bool> fallback) const {
  if (fallback && !has(attribute)) return *fallback;
  const std::string word = lower_case(text(attribute));
  if (std::ranges::count(words("true 1 yes on x t"), word) > 0) return true;
  if (std::ranges::count(words("false 0 no off - f"), word) == 0)
    reject(attribute, "true or false");
  return false;
}

double Element::time(const char* attribute, std::optional<double> fallback) const {
  if (fallback && !has(attribute)) return *fallback;
  const std::vector<std::string> parts = words(text(attribute), ":");
  double seconds = parts.empty() || parts.size() == 2 || parts.size() > 4 ? NAN : 0;
  for (size_t i = 0; i < parts.size(); ++i)
    seconds = seconds * (parts.size() - i == 3 ? 24 : 60) + parse_real(parts[i]).value_or(NAN);
  if (!(std::abs(seconds) <= kLargestNumber))
    reject(attribute, "seconds, or a time such as 15:00:00");
  return seconds;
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
