#include "inputs/delimited.h"

#include <algorithm>

#include "inputs/text_value.h"
#include "support/strings.h"

namespace absim::inputs {
namespace {

char delimiter_of(std::string_view line) {
  std::string bare;
  bool in_quotes = false;
  for (const char c : line) {
    in_quotes = in_quotes != (c == '"');
    if (!in_quotes) bare += c;
  }
  for (const char candidate : {';', '\t', ',', '|'}) {
    if (bare.find(candidate) != std::string::npos) return candidate;
  }
  return ' ';
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool has_comma_between_digits(std::string_view text) {
  for (size_t at = text.find(',', 1); at < text.size() - 1; at = text.find(',', at + 1)) {
    if (is_digit(text[at - 1]) && is_digit(text[at + 1])) return true;
  }
  return false;
}

/// Such as "1.200" or "-250.000".
bool may_group_thousands(std::string_view number) {
  if (number.starts_with('-')) number.remove_prefix(1);
  const size_t point = number.find('.');
  return point >= 1 && point <= 3 && number.size() == point + 4 && number[0] != '0' &&
         std::ranges::all_of(number.substr(point + 1), is_digit);
}

}  // namespace

DelimitedReader::DelimitedReader(std::string path, std::string_view text)
    : path_(std::move(path)),
      lines_(text),
      has_commas_in_numbers_(!text.empty() && has_comma_between_digits(text)) {}

bool DelimitedReader::next() {
  while (lines_.next()) {
    const std::string_view line = trim(lines_.text());
    if (line.empty() || line.front() == '#' || line.front() == '%') continue;
    if (delimiter_ == 0 && line.size() == 5 && line.starts_with("sep=")) {
      delimiter_ = line.back();  // Excel's hint
      is_told_ = true;
      continue;
    }
    if (delimiter_ == 0) delimiter_ = delimiter_of(line);
    split(lines_.text());
    while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
    if (!fields_.empty()) return true;
  }
  return false;
}

bool DelimitedReader::next_after_title() {
  if (!is_told_) delimiter_ = 0;
  return next();
}

void DelimitedReader::split(std::string_view line) {
  // Files typed by hand mix tabs and spaces.
  const bool by_blanks =
      delimiter_ == ' ' || (delimiter_ == '\t' && line.find('\t') == std::string_view::npos);
  const std::string_view stops = by_blanks ? " \t" : std::string_view(&delimiter_, 1);
  fields_.clear();
  while (true) {
    line.remove_prefix(std::min(line.find_first_not_of(by_blanks ? " \t" : " "), line.size()));
    std::string field = line.starts_with('"') ? quoted(line) : "";
    const size_t end = line.find_first_of(stops);
    fields_.push_back(std::string(trim(field)) + std::string(trim(line.substr(0, end))));
    if (end == std::string_view::npos) return;
    line.remove_prefix(end + 1);
  }
}

std::string DelimitedReader::quoted(std::string_view& line) {
  const int64_t opened = lines_.number();
  std::string field;
  line.remove_prefix(1);
  while (true) {
    const size_t end = line.find('"');
    field += line.substr(0, end);
    if (end == std::string_view::npos) {
      if (!lines_.next()) throw bad_file(path_, opened, "this quotation mark is never closed");
      field += '\n';
      line = lines_.text();
      continue;
    }
    line.remove_prefix(end + 1);
    if (!line.starts_with('"')) return field;
    field += '"';
    line.remove_prefix(1);
  }
}

ir::Cell DelimitedReader::value(size_t field, ir::Scalar type, std::string_view what) const {
  if (field >= fields_.size() || fields_[field].empty()) throw error("{} is missing", what);
  std::string text = fields_[field];
  if (delimiter_ == ';' && (has_commas_in_numbers_ || !is_real(type)) &&
      may_group_thousands(text)) {
    throw error(
        "{} is {}, whose point could mark decimals or thousands; save the file without thousands "
        "separators",
        what, excerpt(text));
  }
  if (delimiter_ == ';')
    std::ranges::replace(text, ',', '.');  // where the comma is the decimal mark
  if (const std::optional<ir::Cell> cell = parse_value(text, type)) return *cell;
  throw error("{} must be {}, not {}", what, expectation(type), excerpt(fields_[field]));
}

}  // namespace absim::inputs
