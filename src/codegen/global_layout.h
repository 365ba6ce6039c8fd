// How constants and globals lie in the two buffers through which kernels read them. The buffer of
// globals starts with a slot of 8 bytes for each constant, and then one for the offset of each
// table. So a kernel's text depends on no value and on no length. The tables that never change are
// in a second buffer, which the ranks of a node share.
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
    bool is_constant = true;
    std::map<int, size_t> members;  // from a global to its offset in a row
  };

  explicit GlobalLayout(const ir::Program& program);

  int table_of(int global) const;
  size_t slot_of_table(int table) const { return constants.size() + table; }
  size_t slot_bytes() const { return 8 * (constants.size() + tables.size()); }

  // The rest is for the engine, which fills the buffers for one run.
  struct Placement {
    std::vector<size_t> offsets;  // of each table, in its buffer
    size_t global_bytes = 0;
    size_t constant_bytes = 0;
  };
  Placement placement(const ir::Bindings& bindings) const;
  std::vector<std::byte> slots(const ir::Program& program, const ir::Bindings& bindings) const;
  static void interleave(const Table& table,
                         const std::function<const ir::Column&(int global)>& values_of,
                         std::span<std::byte> rows);

  std::map<int, size_t> constants;  // the slot of each that a kernel may read
  std::vector<Table> tables;
};

}  // namespace absim::codegen
