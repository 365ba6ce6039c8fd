#include "codegen/global_layout.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace absim::codegen {

GlobalLayout::GlobalLayout(const ir::Program& program) {
  std::map<std::pair<std::string, int>, std::set<int>> groups;
  const auto note = [&](const ir::Node& node) {
    if (node.op == ir::Op::Constant) constants.try_emplace(node.index, constants.size());
    if (node.op != ir::Op::Global) return;
    const ir::Global& member = program.globals[node.index];
    groups[{member.name.substr(0, member.name.find('.')), member.length}].insert(node.index);
  };
  for (int axis = 0; axis < 3; ++axis) {
    ir::walk(program.space.size[axis], note);
    ir::walk(program.space.extent[axis], note);
    ir::walk(program.space.real_min[axis], note);
    ir::walk(program.space.real_cell[axis], note);
  }
  for (const ir::Step& step : program.steps) ir::walk_nodes(step.code.body, note);

  const auto size = [&](int global) { return size_of(program.globals[global].type); };
  for (const auto& [key, globals] : groups) {
    std::vector members(globals.begin(), globals.end());
    std::ranges::stable_sort(members, std::greater(), size);
    Table& table = tables.emplace_back(Table{key.first});
    for (const int global : members) {
      table.members[global] = std::exchange(table.row_bytes, table.row_bytes + size(global));
      table.is_constant = table.is_constant && program.globals[global].is_constant;
    }
    const size_t widest = size(members.front());
    table.row_bytes = (table.row_bytes + widest - 1) / widest * widest;
  }
}

int GlobalLayout::table_of(int global) const {
  const auto holds = [&](const Table& table) { return table.members.contains(global); };
  return static_cast<int>(std::ranges::find_if(tables, holds) - tables.begin());
}

GlobalLayout::Placement GlobalLayout::placement(const ir::Bindings& bindings) const {
  constexpr size_t kAlignment = 64;
  const auto padded = [](size_t bytes) { return (bytes / kAlignment + 1) * kAlignment; };
  Placement placed{.global_bytes = padded(slot_bytes())};
  for (const Table& table : tables) {
    const size_t length = bindings.globals[table.members.begin()->first].rows();
    size_t& end = table.is_constant ? placed.constant_bytes : placed.global_bytes;
    placed.offsets.push_back(std::exchange(end, end + padded(table.row_bytes * length)));
  }
  return placed;
}

std::vector<std::byte> GlobalLayout::slots(const ir::Program& program,
                                           const ir::Bindings& bindings) const {
  std::vector<std::byte> bytes(slot_bytes());
  const auto put = [&](size_t slot, ir::Scalar type, ir::Cell value) {
    ir::Column one(type);
    one.push(value);
    std::ranges::copy(one.bytes(), &bytes[8 * slot]);
  };
  for (const auto& [constant, slot] : constants)
    put(slot, program.constants[constant].type, bindings.constants[constant]);
  const std::vector<size_t> starts = placement(bindings).offsets;
  for (int table = 0; table < std::ssize(tables); ++table)
    put(slot_of_table(table), ir::Scalar::Long, {static_cast<int64_t>(starts[table])});
  return bytes;
}

void GlobalLayout::interleave(const Table& table,
                              const std::function<const ir::Column&(int)>& values_of,
                              std::span<std::byte> rows) {
  for (const auto& [global, offset] : table.members) {
    const ir::Column& values = values_of(global);
    const size_t size = values.row_bytes();
    for (size_t row = 0; row < values.rows(); ++row)
      std::memcpy(&rows[row * table.row_bytes + offset], &values.bytes()[row * size], size);
  }
}

}  // namespace absim::codegen
