#include "codegen/signature.h"

#include <algorithm>
#include <utility>

#include "analysis/effects.h"

namespace absim::codegen {

using Kind = Argument::Kind;

std::string Signature::name(const Argument& argument) {
  if (step_.handles && argument.kind == Kind::Result)
    return name({Kind::Column, step_.population, argument.column});
  const auto index = std::ranges::find(arguments_, argument) - arguments_.begin();
  if (index == std::ssize(arguments_)) {
    arguments_.push_back(argument);
    argument_names_.push_back(names.fresh(describe(argument).second));
  }
  return argument_names_[index];
}

std::pair<std::string, std::string> Signature::describe(const Argument& argument) const {
  const auto input = [](const std::string& type) { return "global const " + type + "*"; };
  const auto output = [](const std::string& type) { return "global " + type + "*"; };
  if (argument.kind == Kind::Outbox) {
    const ir::ColumnSpec& column = program_.outboxes[argument.index].columns[argument.column];
    return {output(stored_type_name(column.type)), "new " + column.name};
  }
  const ir::Population& population =
      program_.populations[argument.kind == Kind::Result ? step_.population : argument.index];
  const auto column = [&]() -> const ir::ColumnSpec& {
    return population.columns[argument.column];
  };
  switch (argument.kind) {
    case Kind::Column: {
      const std::string type = stored_type_name(column().type);
      return {step_.handles ? output(type) : input(type), population.name() + " " + column().name};
    }
    case Kind::Inbox: return {input("long"), "inbox"};
    case Kind::Sent: return {output("long"), "sent"};
    case Kind::Saved: return {output("long"), "saved"};
    case Kind::Result: return {output(stored_type_name(column().type)), "next " + column().name};
    case Kind::State: return {input("uchar"), "state"};
    case Kind::NextState: return {output("uchar"), "next state"};
    case Kind::OwnTiles: return {input("int"), "own tiles"};
    case Kind::Globals: return {input("uchar"), "globals"};
    case Kind::Index: return {"const Index", population.name() + " index"};
    case Kind::Starts: return {input("int"), population.name() + " starts"};
    case Kind::Patterns: return {input("int2"), population.name() + " patterns"};
    case Kind::Tiles: return {input("int"), population.name() + " tiles"};
    default: return {output("uchar"), population.name() + " wanted"};
  }
}

std::string Signature::parameters(bool of_kernel) const {
  std::string text = "\n    const Launch launch,\n    global Status* status";
  for (size_t i = 0; i < arguments_.size(); ++i) {
    const std::string type = describe(arguments_[i]).first;
    text += fmt::format(",\n    {}{} {}", type, of_kernel && type.ends_with('*') ? " restrict" : "",
                        argument_names_[i]);
  }
  return text;
}

std::string Signature::call() const {
  std::string text = "launch, status";
  for (const std::string& name : argument_names_) text += ", " + name;
  return text;
}

GlobalLayout::GlobalLayout(const ir::Program& program) {
  constexpr size_t kAlignment = 64;
  std::set<int> used;
  for (const ir::Step& step : program.steps)
    used.merge(analysis::effects_of(program, step).globals);
  std::map<std::pair<std::string, size_t>, std::vector<int>> groups;
  for (const int global : used) {
    const ir::Global& member = program.globals[global];
    groups[{member.name.substr(0, member.name.find('.')), member.values.rows()}].push_back(global);
  }
  const auto size = [&](int global) { return program.globals[global].values.row_bytes(); };
  for (auto& [key, members] : groups) {
    std::ranges::stable_sort(members, std::greater(), size);
    Table& table = tables.emplace_back(Table{bytes});
    for (const int global : members)
      table.members[global] = std::exchange(table.row_bytes, table.row_bytes + size(global));
    const size_t widest = size(members.front());
    table.row_bytes = (table.row_bytes + widest - 1) / widest * widest;
    bytes += (table.row_bytes * key.second / kAlignment + 1) * kAlignment;
  }
}

const GlobalLayout::Table& GlobalLayout::table_of(int global) const {
  return *std::ranges::find_if(tables,
                               [&](const Table& table) { return table.members.contains(global); });
}

std::vector<std::byte> GlobalLayout::bytes_of(const ir::Program& program, const Table& table) {
  std::vector<std::byte> rows;
  for (const auto& [global, offset] : table.members) {
    const ir::Column& values = program.globals[global].values;
    const size_t size = values.row_bytes();
    rows.resize(values.rows() * table.row_bytes);
    for (size_t row = 0; row < values.rows(); ++row)
      std::memcpy(&rows[row * table.row_bytes + offset], &values.bytes()[row * size], size);
  }
  return rows;
}

}  // namespace absim::codegen
