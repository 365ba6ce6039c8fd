// The one reader of users' text files. Whatever the file's compression, encoding and line ends,
// the rest of absim sees UTF-8 with '\n'.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace absim {

/// The limit on a model or scenario file, and on a data file after decompression.
constexpr size_t kLargestSourceFile = size_t{16} << 20;
constexpr size_t kLargestDataFile = size_t{16} << 30;

std::string read_text_file(const std::string& path, size_t largest = kLargestDataFile);
/// The length of the text, once it is unpacked. Nothing if the file can be read only once, as a
/// pipe.
std::optional<size_t> size_of_text_file(const std::string& path);

/// The lines that start at the bytes from `begin` up to `end` of the unpacked file. Nothing if they
/// are not UTF-8, since other encodings can be told only from the whole file.
std::optional<std::string> read_lines(const std::string& path, size_t begin, size_t end);

void write_text_file(const std::string& path, std::string_view text);
/// With those above it, unless it exists.
void make_folder(const std::string& path);

/// Walks the lines of a text and counts them from 1.
class Lines {
 public:
  /// `before` is the number of lines that the file has above this text.
  explicit Lines(std::string_view text, int64_t before = 0) : rest_(text), number_(before) {}

  bool next();
  std::string_view text() const { return line_; }
  int64_t number() const { return number_; }
  /// What `next` has not yet passed.
  std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
  std::string_view line_;
  int64_t number_;
};

/// A last line counts even without its '\n'.
int64_t count_lines(std::string_view text);

}  // namespace absim
