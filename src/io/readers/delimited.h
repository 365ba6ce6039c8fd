// Rows of fields in a text file: CSV as spreadsheets save it, or columns between spaces.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/readers/sliced_text.h"
#include "ir/column.h"
#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::readers {

/// Rows of a title or of notes that may stand above a header.
constexpr int kMostTitleRows = 10;

using Fields = std::vector<std::string>;

/// Splits a line that needs none of a DelimitedReader's rules, and is false for any other: one with
/// quotes, brackets, a comment's mark, blanks around its fields, or semicolons between them.
bool split_plain_line(std::string_view line, char delimiter, std::vector<std::string_view>& fields);

/// Skips blank lines. The first row decides the delimiter.
///
/// A line that starts with '#' or '%' is "marked". It may be a comment, or a row whose first field
/// starts so; only the caller knows what its rows look like.
class DelimitedReader {
 public:
  DelimitedReader(std::string path, std::string_view text);

  /// Skips marked lines.
  bool next();
  /// Stops at marked lines too. The delimiter must be known by now.
  bool next_with_marked();
  /// Passes over lines for as long as `take` accepts them. It gets each line whole, and so can read
  /// the plain rows of a large file without the cost of splitting them into strings.
  template <typename Take>
  void skip_while(const Take& take) {
    for (Lines ahead = lines_; ahead.next() && take(ahead.text());) lines_ = ahead;
  }

  /// This reader is in the `text`'s head. The new one reads this rank's part of what follows.
  DelimitedReader continued_in(const SlicedText& text) const;

  /// A reader at the start of the text, with this one's delimiter.
  DelimitedReader rewound() const;
  /// The row so far was a title, so the next one decides the delimiter.
  bool next_after_title();
  const std::vector<std::string>& fields() const { return fields_; }
  /// With the empty ones at the row's end, which `fields` leaves out.
  size_t written_fields() const { return written_fields_; }
  bool is_between_blanks() const { return delimiter_ == ' '; }
  char delimiter() const { return delimiter_; }
  bool is_marked() const;
  /// Whether the row starts with a spreadsheet's sign of a failed formula, such as #N/A.
  bool starts_with_error_value() const;
  bool starts_with_quote() const { return trim(row_start_).starts_with('"'); }
  /// The last marked line that `next` has skipped, without its mark, read as a row.
  Fields last_comment() const;
  int64_t line() const { return lines_.number(); }

  /// `what` names the column, for the message.
  ir::Cell value(size_t field, ir::Scalar type, std::string_view what) const;

  std::optional<ir::Cell> try_value(size_t field, ir::Scalar type) const;

  /// A field, in which a number's decimal comma has become a point. Throws if a point could group
  /// thousands.
  std::string text_for(size_t field, ir::Scalar type, std::string_view what) const;

  template <typename... Args>
  Error error(fmt::format_string<Args...> text, Args&&... args) const {
    return bad_file(path_, lines_.number(), text, std::forward<Args>(args)...);
  }

 private:
  bool take_row();
  void split(std::string_view line);
  std::string quoted(std::string_view& line);

  std::string path_;
  std::string_view text_;
  std::string_view comment_;
  std::string_view row_start_;  // the row's first line; a field in quotes may go on below it
  Lines lines_;
  bool has_commas_in_numbers_;
  bool is_told_ = false;  // the delimiter
  char delimiter_ = 0;    // ' ' stands for any run of spaces and tabs
  std::vector<std::string> fields_;
  size_t written_fields_ = 0;
};

}  // namespace absim::readers
