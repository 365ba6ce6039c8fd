#include "codegen/signature.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/effects.h"

namespace absim::codegen {

using Kind = Argument::Kind;

std::string Signature::name(const Argument& argument) {
  if (step_.handles && argument.kind == Kind::Result)
    return name({Kind::Column, step_.population, argument.column});
  if (argument.is_looked_up()) name({Kind::Globals});
  if (argument.kind == Kind::Table) name(buffer_of_table(argument.index));
  const auto index = std::ranges::find(arguments_, argument) - arguments_.begin();
  if (index == std::ssize(arguments_)) {
    arguments_.push_back(argument);
    argument_names_.push_back(names.fresh(describe(argument).second));
  }
  return argument_names_[index];
}

std::pair<std::string, std::string> Signature::describe(const Argument& argument) const {
  const bool is_column = argument.kind == Kind::Column || argument.kind == Kind::Result ||
                         argument.kind == Kind::State || argument.kind == Kind::NextState;
  const std::string memory = is_column && is_on_chip_ ? "local " : "global ";
  const auto input = [&](const std::string& type) { return memory + "const " + type + "*"; };
  const auto output = [&](const std::string& type) { return memory + type + "*"; };
  if (argument.kind == Kind::Globals) return {input("uchar"), "globals"};
  if (argument.kind == Kind::ConstantTables) return {input("uchar"), "constant tables"};
  if (argument.kind == Kind::RowMap) return {input("RowMap"), "row map"};
  if (argument.kind == Kind::WantedVertices) return {output("WantedVertices"), "wanted vertices"};
  if (argument.kind == Kind::Marks) return {output("Marks"), "marks"};
  if (argument.kind == Kind::Readers) return {input("int"), "readers"};
  if (argument.kind == Kind::Table)
    return {input("uchar"), layout.tables[argument.index].name + " table"};
  if (argument.kind == Kind::Constant) {
    const ir::Constant& constant = program_.constants[argument.index];
    return {"const " + type_name(constant.type), constant.name};
  }
  if (argument.kind == Kind::Outbox) {
    const ir::ColumnSpec& column = program_.outboxes[argument.index].columns[argument.column];
    return {output(stored_type_name(column.type)), "new " + column.name};
  }
  if (argument.kind == Kind::Roster)
    return {input("long"),
            program_.populations[program_.rosters[argument.index].population].name() + " roster"};
  if (argument.kind == Kind::Messages) {
    if (argument.column < 0)
      return {input("int"),
              argument.column == ir::Mail::kStarts ? "inbox starts" : "inbox sequence"};
    const ir::ColumnSpec& column = program_.outboxes[argument.index].columns[argument.column];
    return {input(stored_type_name(column.type)), "inbox " + column.name};
  }
  if (argument.kind == Kind::EdgeArray) {
    const ir::Network& network = program_.space.networks[ir::network_of(argument.index)];
    const std::string list =
        network.name +
        (argument.index == ir::forward_list(ir::network_of(argument.index)) ? " " : " back ");
    if (argument.column < 0)
      return {input("int"),
              list + std::array{"degrees", "starts", "targets"}.at(argument.column - ir::kDegrees)};
    const ir::Leaf& leaf = network.members->leaves[argument.column];
    return {input(stored_type_name(is_real(leaf.scalar) ? program_.real : leaf.scalar)),
            list + leaf.path};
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
    case Kind::Distant:
      return {input(stored_type_name(column().type)),
              "distant " + population.name() + " " + column().name};
    case Kind::IdMap: return {input("IdMap"), population.name() + " id map"};
    case Kind::Inbox: return {input("long"), "inbox"};
    case Kind::Sent: return {output("long"), "sent"};
    case Kind::Saved: return {output("long"), "saved"};
    case Kind::Result: return {output(stored_type_name(column().type)), "next " + column().name};
    case Kind::State: return {input("uchar"), "state"};
    case Kind::NextState: return {output("uchar"), "next state"};
    case Kind::OwnLines: return {input("int"), "own lines"};
    case Kind::LineCuts: return {input("LineCuts"), "line cuts"};

    case Kind::Index: return {"const Index", population.name() + " index"};
    case Kind::Starts: return {input("int"), population.name() + " starts"};
    case Kind::Patterns: return {input("int2"), population.name() + " patterns"};

    case Kind::Tiles: return {input("int"), population.name() + " tiles"};
    default: return {output("uchar"), population.name() + " wanted"};
  }
}

Argument Signature::buffer_of_table(int table) const {
  return {layout.tables[table].is_constant ? Kind::ConstantTables : Kind::Globals};
}

std::string Signature::invariant(const ir::Expr& expr) {
  return is_literal(expr) ? literal_text(expr->type, expr->value)
                          : name({Kind::Constant, expr->index});
}

std::vector<Argument> Signature::kernel_arguments() const {
  std::vector<Argument> bound = arguments_;
  std::erase_if(bound, [](const Argument& argument) { return argument.is_looked_up(); });
  return bound;
}

std::string Signature::parameters(Of function) const {
  std::string text = "\n    const Launch launch,\n    global Status* status";
  for (size_t i = 0; i < arguments_.size(); ++i) {
    if (function != Of::Body && arguments_[i].is_looked_up()) continue;
    const std::string type = describe(arguments_[i]).first;
    text += fmt::format(",\n    {}{} {}", type,
                        function == Of::Kernel && type.ends_with('*') ? " restrict" : "",
                        argument_names_[i]);
  }
  return text;
}

std::string Signature::call(Of function) const {
  std::string text = "launch, status";
  for (size_t i = 0; i < arguments_.size(); ++i) {
    if (function == Of::Body || !arguments_[i].is_looked_up()) text += ", " + argument_names_[i];
  }
  return text;
}

void Signature::look_up(Text& out) {
  for (size_t i = 0; i < arguments_.size(); ++i) {
    const Argument argument = arguments_[i];
    if (!argument.is_looked_up()) continue;
    const std::string globals = name({Kind::Globals});
    const std::string value =
        argument.kind == Kind::Table
            ? fmt::format("{} + BINDING(long, {}, {})", name(buffer_of_table(argument.index)),
                          globals, layout.slot_of_table(argument.index))
            : fmt::format("BINDING({}, {}, {})",
                          stored_type_name(program_.constants[argument.index].type), globals,
                          layout.constants.at(argument.index));
    out.line("{} {} = {};", describe(argument).first, argument_names_[i], value);
  }
}

}  // namespace absim::codegen
