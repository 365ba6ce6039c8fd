#include "codegen/signature.h"

#include <algorithm>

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
    const ir::ColumnSpec& column = model_.outboxes[argument.index].columns[argument.column];
    return {output(stored_type_name(column.type)), "new " + column.name};
  }
  const ir::Population& population =
      model_.populations[argument.kind == Kind::Result ? step_.population : argument.index];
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

GlobalLayout::GlobalLayout(const ir::Model& model) {
  constexpr size_t kAlignment = 64;
  for (const ir::Step& step : model.steps) {
    for (const int global : analysis::effects_of(model, step).globals) {
      if (!offsets.try_emplace(global, bytes).second) continue;
      bytes += (model.globals[global].values.bytes().size() / kAlignment + 1) * kAlignment;
    }
  }
}

}  // namespace absim::codegen
