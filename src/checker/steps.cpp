#include "checker/steps.h"

#include <fmt/core.h>

#include <algorithm>

#include "checker/calls.h"
#include "checker/geometry.h"
#include "checker/migration.h"
#include "checker/statements.h"
#include "support/strings.h"

namespace absim::checker {
namespace {

int first_member_column(const ir::Population& population) { return population.is_place() ? 0 : 1; }

Value own_value(Unit& unit, int population) {
  Value self = stored_row(unit, population, ir::builtin(Op::Row));
  if (!self.is(TypeKind::Place)) return self;
  const ir::Space& space = unit.symbols.space();
  const int axes = space.kind == ir::Space::Kind::Grid ? space.dimensions : 1;
  for (int axis = 0; axis < 3; ++axis) {
    self.leaves.push_back(axis < axes ? ir::builtin(Op::Coordinate, axis) : ir::integer(0));
  }
  self.leaves.push_back(unit.number(1));
  return self;
}

void run_body(Unit& unit, const ast::Function& function) {
  unit.symbols.reached.insert(&function);
  unit.scope([&](int label) {
    unit.call().label = label;
    const NameScope scope(unit);
    lower_statements(unit, function.body);
  });
}

}  // namespace

void step_body(Unit& unit, const ast::Function& function, const std::optional<Value>& event) {
  Stepped& stepped = unit.stepped;
  const int index = stepped.step->population;
  const int first = first_member_column(unit.model().populations[index]);
  const int declared = unit.model().populations[index].declared;
  stepped.moved_at = unit.declare("moved_at", unit.location(function.name.range));
  prepare_migration(unit);
  stepped.out = unit.fresh(function.out.text, stepped.self);
  for (int leaf = 0; leaf < std::ssize(stepped.out.leaves); ++leaf) {
    if (leaf < first || leaf >= declared) stepped.out.leaves[leaf] = stepped.self.leaves[leaf];
  }

  unit.call().function = &function;
  unit.bind(function.parameters[0].name, stepped.self);
  unit.define(function.out, stepped.out);
  if (event) unit.bind(function.parameters[1].name, *event);
  run_body(unit, function);

  Value result = stepped.out;
  const int position = unit.model().populations[index].position;
  const int axes = position < 0 ? 0 : unit.model().space.dimensions;
  const auto moved = stepped.written.lower_bound(position);
  if (moved != stepped.written.end() && *moved < position + axes) {
    validate_position(unit, result, stepped.moved_at);
  }
  if (stepped.destination_type >= 0) start_migration(unit, result);
  for (const int column : stepped.written) set_column(unit, column, result.leaves[column]);
}

int build_step(Symbols& symbols, ir::Step header, Context context,
               const std::function<void(Unit&)>& body) {
  std::deque<ir::Step>& steps = symbols.model.steps;
  const std::string name = header.code.name;
  const auto earlier =
      std::ranges::count(steps, name, [](const ir::Step& s) { return s.code.name; });
  const auto stream = static_cast<int32_t>(stable_hash(fmt::format("{} {}", name, earlier)));
  const int index = static_cast<int>(steps.size());
  ir::Step& step = steps.emplace_back(std::move(header));

  Unit unit(symbols, step.code, context);
  unit.stepped.step = &step;
  unit.stepped.self = own_value(unit, step.population);
  unit.stepped.appended = unit.declare("appended", ir::integer(0));
  unit.stepped.sent = unit.declare("sent", ir::integer(0));
  unit.randomness = {id_of(unit, unit.stepped.self), ir::integer(stream),
                     unit.declare("draws", ir::integer(0))};
  body(unit);
  return index;
}

int internal_step(Symbols& symbols, const std::string& name, int population,
                  const std::function<void(Unit&)>& body) {
  return build_step(symbols, {.code = {name}, .population = population, .is_internal = true},
                    Context::Rule, body);
}

std::vector<ir::Stage> lower_step(Symbols& symbols, const ast::Function& function,
                                  std::optional<int> placement) {
  const TypePtr type = parameter_types(symbols, function)[0];
  if (type->population < 0) {
    symbols.diagnostics.fail(function.parameters[0].type.range,
                             fmt::format("expected an agent or place type, found {}", type->name));
  }
  int destination_type = -1;
  const ir::Step header{
      .code = {function.name.text}, .population = type->population, .placement = placement};
  const int step = build_step(symbols, header, Context::Step, [&](Unit& unit) {
    step_body(unit, function);
    destination_type = unit.stepped.destination_type;
  });
  return with_admission(symbols, step, destination_type);
}

ir::Stage lower_sequential(Symbols& symbols, const ast::Function& function) {
  const int index = static_cast<int>(symbols.model.functions.size());
  Unit unit(symbols, symbols.model.functions.emplace_back(ir::Function{function.name.text}),
            Context::Sequential);
  unit.call().function = &function;
  run_body(unit, function);
  return {ir::Stage::Kind::Sequential, index};
}

int lower_creation(Symbols& symbols, const ast::Expr& function_name, bool of_places) {
  const ir::Space& space = symbols.space();
  const size_t count = of_places && space.kind == ir::Space::Kind::Grid ? space.dimensions : 1;
  const std::array<const char*, 3> parameters = {"int index", "int x, int y",
                                                 "int x, int y, int z"};
  const std::string usage =
      fmt::format("{} f({})", of_places ? "Place" : "Agent", parameters.at(count - 1));
  const ast::Function& function = function_named(symbols, function_name, usage);
  const TypePtr type = symbols.type(function.result);
  const std::vector<TypePtr> types = parameter_types(symbols, function);
  if (type->population >= 0 && of_places != (type->kind == TypeKind::Place)) {
    symbols.diagnostics.fail(function_name.range,
                             of_places ? "agents are made by create(count, function)"
                                       : "places are set by create(function), with no count");
  }
  if (type->population < 0 || types != std::vector(count, ir::int_type())) {
    symbols.diagnostics.fail(function_name.range,
                             fmt::format("expected a function like '{}'", usage));
  }

  const ir::Step header{
      .code = {function.name.text}, .population = type->population, .creates = true};
  return build_step(symbols, header, Context::Creation, [&](Unit& unit) {
    const bool may_send = of_places && symbols.model.events;
    if (may_send) unit.assign(unit.stepped.sent, column_of(unit, serial_column(unit)));
    std::vector<Value> arguments;
    for (size_t i = 0; i < count; ++i) {
      const Value& self = unit.stepped.self;
      arguments.push_back(scalar_value(
          of_places ? coordinates_of(self)[i]
                    : ir::convert(Scalar::Int, id_of(unit, self) - ir::builtin(Op::FirstId))));
    }
    set_members(unit, inline_call(unit, function, arguments), function.name.range);
    if (may_send) set_column(unit, serial_column(unit), unit.stepped.sent);
  });
}

const ast::Function& function_named(Symbols& symbols, const ast::Expr& name,
                                    const std::string& usage) {
  const auto found = symbols.functions(name.name.text);
  if (name.kind == ast::Expr::Kind::Variable && found.size() == 1 &&
      found[0]->kind == ast::Function::Kind::Plain) {
    return *found[0];
  }
  symbols.diagnostics.fail(
      name.range, fmt::format("expected the name of one function like '{}'", usage),
      found.empty() ? suggestion(name.name.text, symbols.function_names()) : "");
}

int serial_column(Unit& unit) {
  return unit.symbols.column(unit.stepped.step->population, {"_serial", Scalar::Int});
}

Expr column_of(Unit& unit, int column, const Expr& row) {
  const int population = unit.stepped.step->population;
  return ir::member(population, column, unit.model().populations[population].columns[column].type,
                    row);
}

void set_column(Unit& unit, int column, const Expr& value) {
  const ir::ColumnSpec& spec =
      unit.model().populations[unit.stepped.step->population].columns[column];
  unit.copy(
      ir::make(
          {.op = Op::Result, .type = spec.type, .column = column, .operands = {ir::integer(0)}}),
      value, spec.width);
}

void set_members(Unit& unit, Value value, SourceRange range) {
  const ir::Population& population = unit.model().populations[unit.stepped.step->population];
  validate_position(unit, value, unit.location(range));
  for (int column = first_member_column(population); column < population.declared; ++column) {
    if (ir::same(value.leaves[column], unit.stepped.self.leaves[column])) continue;
    set_column(unit, column, value.leaves[column]);
  }
}

int outbox_for(Unit& unit, ir::Outbox kind, const ir::Type& type) {
  std::vector<ir::Outbox>& outboxes = unit.model().outboxes;
  const auto alike = [&](const ir::Outbox& box) {
    return box.population == kind.population && box.record == kind.record &&
           box.event == kind.event;
  };
  const auto index = std::ranges::find_if(outboxes, alike) - outboxes.begin();
  if (index == std::ssize(outboxes)) {
    kind.columns.insert(kind.columns.begin(), {{"_parent", Scalar::Long}, {"_order", Scalar::Int}});
    for (const ir::Leaf& leaf : type.leaves)
      kind.columns.push_back({leaf.path, unit.scalar_of(leaf), leaf.length});
    outboxes.push_back(std::move(kind));
  }
  return static_cast<int>(index);
}

void append_to_outbox(Unit& unit, ir::Outbox kind, const Value& value) {
  const int index = outbox_for(unit, std::move(kind), *value.type);
  const Expr& order = unit.stepped.appended;
  std::vector<Expr> row = {id_of(unit, unit.stepped.self), order};
  row.insert(row.end(), value.leaves.begin(), value.leaves.end());
  unit.add({.kind = ir::Stmt::Kind::Append, .index = index, .args = std::move(row)});
  unit.assign(order, order + ir::integer(1));
}

}  // namespace absim::checker
