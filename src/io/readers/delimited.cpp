#include "io/readers/delimited.h"

#include <algorithm>
#include <array>

#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

bool starts_with_mark(std::string_view line) {
  return trim(line).starts_with('#') || trim(line).starts_with('%');
}

char delimiter_of(std::string_view line) {
  // NetworkX ends a row with a Python dictionary, and may name vertices by tuples.
  if (line.ends_with('}')) line = line.substr(0, line.find('{'));
  if (line.starts_with('(') && line.find(") (") != std::string_view::npos) return ' ';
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

/// Of a dictionary or tuple at the start of a field, within which delimiters do not count.
size_t unbroken_length(std::string_view rest, bool is_between_blanks) {
  if (!rest.starts_with('{') && !(is_between_blanks && rest.starts_with('('))) return 0;
  const char close = rest[0] == '{' ? '}' : ')';
  int depth = 0;
  for (size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] == rest[0]) ++depth;
    if (rest[i] == close && --depth == 0) return i;
  }
  return 0;
}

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

bool split_plain_line(std::string_view line, char delimiter,
                      std::vector<std::string_view>& fields) {
  if (line.empty() || line[0] == '#' || line[0] == '%' || delimiter == ';') return false;
  fields.clear();
  size_t first = 0;
  for (size_t at = 0; at < line.size(); ++at) {
    const auto c = static_cast<unsigned char>(line[at]);
    if (line[at] == delimiter) {
      if (at == first && (delimiter == ' ' || at == 0)) return false;
      fields.push_back(line.substr(first, at - first));
      first = at + 1;
    } else if (c <= '"' || c == '(' || c == '{') {
      return false;
    }
  }
  fields.push_back(line.substr(first));
  return true;
}

DelimitedReader::DelimitedReader(std::string path, std::string_view text)
    : path_(std::move(path)),
      text_(text),
      lines_(text),
      has_commas_in_numbers_(!text.empty() && has_comma_between_digits(text)) {}

bool DelimitedReader::next() {
  while (lines_.next()) {
    const std::string_view line = trim(lines_.text());
    if (starts_with_mark(line)) comment_ = line;
    if (line.empty() || starts_with_mark(line)) continue;
    if (delimiter_ == 0 && line.size() == 5 && line.starts_with("sep=")) {
      delimiter_ = line.back();  // Excel's hint
      is_told_ = true;
      continue;
    }
    if (delimiter_ == 0) delimiter_ = delimiter_of(line);
    if (take_row()) return true;
  }
  return false;
}

bool DelimitedReader::next_with_marked() {
  while (lines_.next()) {
    // A lone quotation mark in a comment must not swallow the lines below it.
    if (starts_with_mark(lines_.text()) && std::ranges::count(lines_.text(), '"') % 2 != 0)
      continue;
    if (is_told_ && lines_.text().starts_with("sep=")) continue;
    if (take_row()) return true;
  }
  return false;
}

bool DelimitedReader::take_row() {
  // pandas writes this for a missing value in a table of one column.
  const bool is_lone_gap = lines_.text() == "\"\"";
  row_start_ = lines_.text();
  split(lines_.text());
  written_fields_ = fields_.size();
  while (!is_lone_gap && !fields_.empty() && fields_.back().empty()) fields_.pop_back();
  return !fields_.empty();
}

DelimitedReader DelimitedReader::continued_in(const SlicedText& text) const {
  DelimitedReader own = *this;
  own.lines_ = text.own_lines(line());
  return own;
}

DelimitedReader DelimitedReader::rewound() const {
  DelimitedReader start = *this;
  start.lines_ = Lines(text_);
  return start;
}

bool DelimitedReader::is_marked() const { return starts_with_mark(row_start_); }

bool DelimitedReader::starts_with_error_value() const {
  const std::array values = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"};
  return std::ranges::find(values, fields_.front()) != values.end();
}

Fields DelimitedReader::last_comment() const {
  std::string text(comment_.substr(std::min(comment_.find_first_not_of("#% "), comment_.size())));
  std::erase(text, '"');
  DelimitedReader reader(path_, text);
  return reader.next() ? reader.fields() : Fields();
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
    const size_t end = line.find_first_of(stops, unbroken_length(line, by_blanks));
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

std::string DelimitedReader::text_for(size_t field, ir::Scalar type, std::string_view what) const {
  if (field >= fields_.size()) return "";
  const std::string& text = fields_[field];
  if (delimiter_ != ';') return text;
  if ((has_commas_in_numbers_ || !is_real(type)) && may_group_thousands(text)) {
    throw error(
        "{} is {}, whose point could mark decimals or thousands; save the file without thousands "
        "separators",
        what, excerpt(text));
  }
  std::string number = text;
  std::ranges::replace(number, ',', '.');
  return parse_real(number) ? number : text;
}

ir::Cell DelimitedReader::value(size_t field, ir::Scalar type, std::string_view what) const {
  const std::string text = text_for(field, type, what);
  if (text.empty()) throw error("{} is missing", what);
  if (const std::optional<ir::Cell> cell = parse_value(text, type)) return *cell;
  throw error("{} must be {}, not {}", what, expectation(type), excerpt(fields_[field]));
}

std::optional<ir::Cell> DelimitedReader::try_value(size_t field, ir::Scalar type) const {
  if (field >= fields_.size()) return std::nullopt;
  if (delimiter_ != ';') return parse_value(fields_[field], type);
  std::string text = fields_[field];
  std::ranges::replace(text, ',', '.');  // where the comma is the decimal mark
  return parse_value(text, type);
}

}  // namespace absim::readers
