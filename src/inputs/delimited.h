// Rows of fields in a text file: CSV as spreadsheets save it, or columns between spaces.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ir/column.h"
#include "support/error.h"
#include "support/text_file.h"

namespace absim::inputs {

/// Rows of a title or of notes that may stand above a header.
constexpr int kMostTitleRows = 10;

/// Skips blank lines and those that start with '#' or '%'. The first row decides the delimiter.
class DelimitedReader {
 public:
  DelimitedReader(std::string path, std::string_view text);

  bool next();
  /// The row so far was a title, so the next one decides the delimiter.
  bool next_after_title();
  const std::vector<std::string>& fields() const { return fields_; }
  bool is_between_blanks() const { return delimiter_ == ' '; }
  int64_t line() const { return lines_.number(); }

  /// `what` names the column, for the message.
  ir::Cell value(size_t field, ir::Scalar type, std::string_view what) const;

  template <typename... Args>
  Error error(fmt::format_string<Args...> text, Args&&... args) const {
    return bad_file(path_, lines_.number(), text, std::forward<Args>(args)...);
  }

 private:
  void split(std::string_view line);
  std::string quoted(std::string_view& line);

  std::string path_;
  Lines lines_;
  bool has_commas_in_numbers_;
  bool is_told_ = false;  // the delimiter
  char delimiter_ = 0;    // ' ' stands for any run of spaces and tabs
  std::vector<std::string> fields_;
};

}  // namespace absim::inputs
