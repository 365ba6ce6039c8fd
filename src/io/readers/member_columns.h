// The columns of a delimited file that hold the members of a type.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/readers/table_file.h"
#include "io/readers/table_header.h"

namespace absim::readers {

class MemberColumns {
 public:
  MemberColumns() = default;
  /// Throws unless each member has a column or a default. There are `rules` for each leaf.
  MemberColumns(const ir::Type& type, std::vector<ValueRules> rules, const Header& header);

  /// The names of the columns that a type needs, in the order of its members.
  static Fields names_for(const ir::Type& type);

  size_t size() const { return sources_.size(); }
  bool has(size_t field) const;

  /// The leaves that have no column, and to which `read` adds nothing.
  const std::vector<int>& absent() const { return absent_; }
  /// How many of them hold a value of their type in the reader's row.
  size_t valid_in(const DelimitedReader& reader) const;

  /// Adds the reader's row.
  void read(const DelimitedReader& reader, MemberRows& rows) const;
  /// The same, several times faster, for values in their most usual form. False for any others.
  bool read_plain(std::span<const std::string_view> fields, ir::Table& rows);

 private:
  /// Where one number of a member stands.
  struct Source {
    int column;
    std::string name;
    size_t field = 0;
  };

  static std::vector<Source> sources_for(const ir::Type& type);

  std::vector<ValueRules> rules_;
  std::vector<Source> sources_;
  std::vector<int> absent_;
  std::vector<ir::Cell> row_;
};

}  // namespace absim::readers
