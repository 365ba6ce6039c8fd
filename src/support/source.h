// A model's text, and messages that point into it.
#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace absim {

/// Byte offsets into a Source; `end` is excluded.
struct SourceRange {
  uint32_t begin = 0;
  uint32_t end = 0;

  SourceRange to(SourceRange last) const { return {begin, last.end}; }
  bool operator==(const SourceRange&) const = default;
};

struct Source {
  std::string path;
  std::string text;

  /// The texts of included files follow the model's own.
  struct Included {
    std::string path;
    uint32_t begin = 0;
  };
  std::vector<Included> included;

  /// Within its own file.
  int line_of(SourceRange range) const;

  /// "FILE:LINE:COLUMN: SEVERITY: MESSAGE", then the line with `range` underlined and the hint.
  std::string annotate(SourceRange range, std::string_view severity, std::string_view message,
                       std::string_view hint = {}) const;
};

}  // namespace absim
