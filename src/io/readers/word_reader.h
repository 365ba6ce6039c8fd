// The lines of a Matrix Market or METIS file: numbers between blanks, and comments after '%'.
#pragma once

#include <string>
#include <vector>

#include "support/error.h"
#include "support/text_file.h"

namespace absim::readers {

class WordReader {
 public:
  WordReader(const std::string& path, Lines lines) : path_(path), lines_(lines) {}

  int64_t line() const { return lines_.number(); }

  bool next_line();
  /// Skips blank lines too.
  bool next_entry();

  size_t size() const { return words_.size(); }
  Error error(const std::string& text) const;

  // Each reads word `i` of the line.
  int64_t integer(size_t i, int64_t least, int64_t most, std::string_view what) const;
  double weight(size_t i) const;
  int64_t vertex(size_t i, int64_t count) const { return integer(i, 1, count, "a vertex"); }

 private:
  std::string_view word(size_t i, std::string_view what) const;

  const std::string& path_;
  Lines lines_;
  std::vector<std::string_view> words_;
};

}  // namespace absim::readers
