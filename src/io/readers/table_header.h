// The names of a table's columns, and how to find them in a delimited file.
#pragma once

#include <functional>
#include <optional>

#include "io/readers/delimited.h"

namespace absim::readers {

/// "pos.x", "pos_x" and "Pos X" are one name, and so are "next[0]" and "next_0".
std::string normalised(std::string_view name);

/// The name under which the Python package saves the index of a data frame, if it has none.
constexpr std::string_view kIndexOfFrame = "_index";

struct Header {
  std::string path;
  int64_t line = 0;
  Fields names;

  /// Throws if several columns have the name.
  std::optional<size_t> find(const std::string& name) const;
};

/// Moves a new reader past any titles, to the end of the header. That is the row, or the comment,
/// with the most names that are `wanted`. A row with `enough` of them is taken at once.
Header find_header(DelimitedReader& reader, const std::string& path,
                   const std::function<bool(const std::string&)>& is_wanted, size_t enough);

}  // namespace absim::readers
