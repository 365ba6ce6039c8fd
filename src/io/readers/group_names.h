// What a file of groups calls each group, and how it says that somebody is in none.
#pragma once

#include <map>
#include <optional>

#include "io/readers/edge_share.h"
#include "io/readers/value_rules.h"

namespace absim::readers {

class GroupNames {
 public:
  explicit GroupNames(const NetworkFile& file)
      : file_(file), missing_(file), keeps_zeros_(file.flag("names").value_or(false)) {}

  /// Nothing for no group. Numbers are compared as those of vertices are, so 7.0 is called "7".
  /// `line` is 0 in a file that has no lines.
  std::optional<std::string> name_of(std::string_view text, int64_t line);

  /// False for no group.
  bool is_group(int64_t number, int64_t line);

  /// Collective. Throws if a few words or negative numbers stand among the groups' numbers, since
  /// they are likely to mean no group.
  void refuse_markers() const;

 private:
  static constexpr size_t kMostMarkers = 3;

  void note_marker(const std::string& text, int64_t line);

  const NetworkFile& file_;
  MissingValues missing_;
  bool keeps_zeros_;  // so that 007 is not 7
  bool has_numbers_ = false;
  std::map<std::string, int64_t> markers_;  // with the first line of each, until they are too many
};

}  // namespace absim::readers
