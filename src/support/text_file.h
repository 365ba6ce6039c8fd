// The one reader of users' text files. Whatever the file's compression, encoding and line ends,
// the rest of absim sees UTF-8 with '\n'.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace absim {

/// The limit on a model or scenario file, and on a data file after decompression.
constexpr size_t kLargestSourceFile = size_t{16} << 20;
constexpr size_t kLargestDataFile = size_t{16} << 30;

std::string read_text_file(const std::string& path, size_t largest = kLargestDataFile);
void write_text_file(const std::string& path, std::string_view text);
/// With those above it, unless it exists.
void make_folder(const std::string& path);

/// Walks the lines of a text and counts them from 1.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  bool next();
  std::string_view text() const { return line_; }
  int64_t number() const { return number_; }

 private:
  std::string_view rest_;
  std::string_view line_;
  int64_t number_ = 0;
};

}  // namespace absim
