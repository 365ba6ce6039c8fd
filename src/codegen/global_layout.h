// How constants and globals lie in the one buffer through which kernels read them. The buffer
// starts with a slot of 8 bytes for each constant, and then one for the offset of each table. So a
// kernel's text depends on no value and on no length.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ir/bindings.h"

namespace absim::codegen {

struct GlobalLayout {
  /// The members of an array of structs lie side by side, since an agent that reads one usually
  /// reads the others.
  struct Table {
    std::string name;
    size_t row_bytes = 0;
    std::map<int, size_t> members;  // from a global to its offset in a row
  };

  explicit GlobalLayout(const ir::Program& program);

  int table_of(int global) const;
  size_t slot_of_table(int table) const { return constants.size() + table; }
  size_t slot_bytes() const { return 8 * (constants.size() + tables.size()); }

  // The rest is for the engine, which fills the buffer for one run.

  /// Of each table, and then of the buffer's end.
  std::vector<size_t> offsets(const ir::Bindings& bindings) const;
  std::vector<std::byte> slots(const ir::Program& program, const ir::Bindings& bindings) const;
  static std::vector<std::byte> rows(const Table& table,
                                     const std::function<const ir::Column&(int global)>& values_of);

  std::map<int, size_t> constants;  // the slot of each that a kernel may read
  std::vector<Table> tables;
};

}  // namespace absim::codegen
