// A text file that the ranks read together, each an equal part of its lines.
#pragma once

#include <string>
#include <string_view>

#include "cluster/communicator.h"
#include "support/text_file.h"

namespace absim::readers {

class SlicedText {
 public:
  /// Collective.
  SlicedText(std::string path, const cluster::Communicator& ranks);

  /// The first lines, from which every rank can tell the file's format. A small file is all head.
  std::string_view head() const { return head_; }
  bool is_all_head() const { return is_all_head_; }
  /// For formats that cannot be read in parts.
  std::string whole() const { return is_all_head_ ? head_ : read_text_file(path_); }

  /// This rank's lines, without any of the file's first `skipped`.
  Lines own_lines(int64_t skipped) const;
  int64_t own_line_count() const { return own_line_count_; }
  int64_t line_count() const { return line_count_; }

 private:
  /// False if the file cannot be read in parts.
  bool read_own_part(const cluster::Communicator& ranks);
  void read_all(const cluster::Communicator& ranks);

  std::string path_;
  std::string head_;
  std::string own_;
  bool is_all_head_ = false;
  int64_t lines_before_ = 0;
  int64_t own_line_count_ = 0;
  int64_t line_count_ = 0;
};

}  // namespace absim::readers
