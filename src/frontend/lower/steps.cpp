#include "frontend/lower/steps.h"

#include <algorithm>

#include "analysis/effects.h"
#include "frontend/lower/admission.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/claims.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/statements.h"
#include "support/format.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

int first_member_column(const ir::Population& population) { return population.is_place() ? 0 : 1; }

Value own_value(FunctionLowering& lowering, int population) {
  Value self = stored_row(lowering, population, ir::builtin(Op::Row));
  if (!self.is(TypeKind::Place)) return self;
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  const int axes = space.kind == ir::Space::Kind::Grid ? space.dimensions : 1;
  for (int axis = 0; axis < 3; ++axis) {
    self.leaves.push_back(axis < axes ? ir::builtin(Op::Coordinate, axis) : ir::integer(0));
  }
  self.leaves.push_back(lowering.number(1));
  return self;
}

void run_body(FunctionLowering& lowering, const ast::Function& function) {
  lowering.symbols.reached.insert(&function);
  lowering.scope([&](int label) {
    lowering.call().label = label;
    const NameScope scope(lowering);
    lower_statements(lowering, function.body);
  });
}

}  // namespace

void step_body(FunctionLowering& lowering, const ast::Function& function,
               const std::optional<Value>& event) {
  step_in_turns(lowering, function, [&](const Turn& turn) { turn(event); });
}

void step_in_turns(FunctionLowering& lowering, const ast::Function& function,
                   const std::function<void(const Turn&)>& turns) {
  Stepped& stepped = lowering.stepped;
  const int index = stepped.step->population;
  const int first = first_member_column(lowering.program().populations[index]);
  const int declared = lowering.program().populations[index].declared;
  stepped.moved_at = lowering.declare("moved_at", lowering.location(function.name.range));
  prepare_migration(lowering);
  stepped.out = lowering.fresh(function.out.text, stepped.self);
  for (int leaf = 0; leaf < std::ssize(stepped.out.leaves); ++leaf) {
    if (leaf < first || leaf >= declared) stepped.out.leaves[leaf] = stepped.self.leaves[leaf];
  }

  lowering.call().function = &function;
  turns([&](const std::optional<Value>& event) {
    lowering.bind(function.parameters[0].name,
                  stepped.step->inbox < 0
                      ? stepped.self
                      : lowering.frozen(function.parameters[0].name.text, stepped.out));
    lowering.define(function.out, stepped.out);
    if (event) lowering.bind(function.parameters[1].name, *event);
    run_body(lowering, function);
  });

  Value result = stepped.out;
  const int position = lowering.program().populations[index].position;
  const int axes = position < 0 ? 0 : lowering.program().space.dimensions;
  const auto moved = stepped.written.lower_bound(position);
  if (moved != stepped.written.end() && *moved < position + axes) {
    validate_position(lowering, result, stepped.moved_at);
  }
  if (stepped.destination_type >= 0) start_migration(lowering, result);
  for (const int column : stepped.written) set_column(lowering, column, result.leaves[column]);
}

int build_step(Symbols& symbols, ir::Step header, Context context,
               const std::function<void(FunctionLowering&)>& body) {
  std::deque<ir::Step>& steps = symbols.program.steps;
  const std::string name = header.code.name;
  const auto earlier =
      std::ranges::count(steps, name, [](const ir::Step& s) { return s.code.name; });
  const auto stream = static_cast<int32_t>(stable_hash(fmt::format("{} {}", name, earlier)));
  const int index = static_cast<int>(steps.size());
  ir::Step& step = steps.emplace_back(std::move(header));

  FunctionLowering lowering(symbols, step.code, context);
  lowering.stepped.step = &step;
  lowering.stepped.self = own_value(lowering, step.population);
  lowering.stepped.appended = lowering.declare("appended", ir::integer(0));
  lowering.stepped.sent = lowering.declare("sent", ir::integer(0));
  // A step that can run more than once in a timestep must draw other numbers each time.
  const Expr runs =
      step.inbox >= 0 ? symbols.hidden_global("(deliveries)", Scalar::Int) : symbols.repetitions;
  if (step.inbox >= 0) symbols.program.deliveries = runs->index;
  constexpr int32_t kOddAndIrregular = 0x61c88647;
  lowering.randomness = {
      id_of(lowering, lowering.stepped.self),
      ir::integer(stream) + (runs ? runs * ir::integer(kOddAndIrregular) : ir::integer(0)),
      lowering.declare("draws", ir::integer(0))};
  body(lowering);
  return index;
}

int internal_step(Symbols& symbols, const std::string& name, int population,
                  const std::function<void(FunctionLowering&)>& body) {
  return build_step(symbols, {.code = {name}, .population = population, .is_internal = true},
                    Context::Rule, body);
}

ir::ScheduleNode lower_step(Symbols& symbols, const ast::Function& function,
                            std::optional<int> placement) {
  const TypePtr type = parameter_types(symbols, function)[0];
  if (type->population < 0) {
    symbols.diagnostics.fail(function.parameters[0].type.range,
                             fmt::format("expected an agent or place type, found {}", type->name));
  }
  Stepped stepped;
  const ir::Step header{
      .code = {function.name.text}, .population = type->population, .placement = placement};
  const int step = build_step(symbols, header, Context::Step, [&](FunctionLowering& lowering) {
    step_body(lowering, function);
    stepped = lowering.stepped;
  });
  using Kind = ir::ScheduleNode::Kind;
  const std::optional<int> claims =
      stepped.claim ? step_before_claim(symbols, step, *stepped.claim) : std::nullopt;
  const Admission admission = lower_admission(symbols, step, stepped.destination_type);

  ir::ScheduleNode node{Kind::StepFunction, step};
  const auto add_steps = [&](const std::vector<int>& steps) {
    for (const int each : steps) node.children.push_back({Kind::Step, each});
  };
  add_steps(admission.before);
  add_steps(stepped.before);
  if (claims) node.children.insert(node.children.end(), {{Kind::Step, *claims}, {Kind::Handlers}});
  add_steps({step});
  add_steps(admission.after);
  if (analysis::effects_of(symbols.program, symbols.program.steps[step]).has_mail)
    node.children.push_back({Kind::Handlers});
  return node;
}

int host_function(Symbols& symbols, const std::string& name,
                  const std::function<Expr(FunctionLowering&)>& body) {
  const int index = static_cast<int>(symbols.program.functions.size());
  FunctionLowering lowering(symbols, symbols.program.functions.emplace_back(ir::Function{name}),
                            Context::Sequential);
  if (const Expr result = body(lowering))
    lowering.function().results = {lowering.declare("result", result)->index};
  return index;
}

ir::ScheduleNode lower_sequential(Symbols& symbols, const ast::Function& function) {
  return {ir::ScheduleNode::Kind::Sequential,
          host_function(symbols, function.name.text, [&](FunctionLowering& lowering) {
            lowering.call().function = &function;
            run_body(lowering, function);
            return nullptr;
          })};
}

int lower_creation(Symbols& symbols, const ast::Expr& function_name, bool of_places) {
  const ir::SpaceDeclaration& space = symbols.space();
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
  return build_step(symbols, header, Context::Creation, [&](FunctionLowering& lowering) {
    const bool may_send = of_places && symbols.program.events;
    if (may_send)
      lowering.assign(lowering.stepped.sent, column_of(lowering, serial_column(lowering)));
    std::vector<Value> arguments;
    for (size_t i = 0; i < count; ++i) {
      const Value& self = lowering.stepped.self;
      arguments.push_back(scalar_value(
          of_places ? coordinates_of(self)[i]
                    : ir::convert(Scalar::Int, id_of(lowering, self) - ir::builtin(Op::FirstId))));
    }
    set_members(lowering, inline_call(lowering, function, arguments), function.name.range);
    if (may_send) set_column(lowering, serial_column(lowering), lowering.stepped.sent);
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

int serial_column(FunctionLowering& lowering) {
  return lowering.symbols.column(lowering.stepped.step->population, {"_serial", Scalar::Int});
}

Expr column_of(FunctionLowering& lowering, int column, const Expr& row) {
  const int population = lowering.stepped.step->population;
  return ir::member(population, column,
                    lowering.program().populations[population].columns[column].type, row);
}

void set_column(FunctionLowering& lowering, int column, const Expr& value) {
  const ir::ColumnSpec& spec =
      lowering.program().populations[lowering.stepped.step->population].columns[column];
  lowering.copy(
      ir::make(
          {.op = Op::Result, .type = spec.type, .column = column, .operands = {ir::integer(0)}}),
      value, spec.width);
}

void replace_column_if(FunctionLowering& lowering, const Expr& condition, int column, int source) {
  const Expr kept = column_of(lowering, column);
  const Expr taken = column_of(lowering, source);
  const int width =
      lowering.program().populations[lowering.stepped.step->population].columns[column].width;
  if (width == 1 || is_literal(condition))
    return set_column(lowering, column, select(condition, taken, kept));
  const Expr array = lowering.declare({"chosen", kept->type, width});
  lowering.when(
      condition, [&] { lowering.copy(array, taken, width); },
      [&] { lowering.copy(array, kept, width); });
  set_column(lowering, column, array);
}

void set_members(FunctionLowering& lowering, Value value, SourceRange range) {
  const ir::Population& population =
      lowering.program().populations[lowering.stepped.step->population];
  validate_position(lowering, value, lowering.location(range));
  for (int column = first_member_column(population); column < population.declared; ++column) {
    if (ir::same(value.leaves[column], lowering.stepped.self.leaves[column])) continue;
    set_column(lowering, column, value.leaves[column]);
  }
}

int outbox_for(FunctionLowering& lowering, ir::Outbox kind, const ir::Type& type) {
  std::vector<ir::Outbox>& outboxes = lowering.program().outboxes;

  const auto alike = [&](const ir::Outbox& box) {
    return box.population == kind.population && box.record == kind.record &&
           box.event == kind.event && box.printed == kind.printed && !box.mail;
  };
  const auto index = std::ranges::find_if(outboxes, alike) - outboxes.begin();
  if (index == std::ssize(outboxes)) {
    kind.columns.insert(kind.columns.begin(), {{"_parent", Scalar::Long}, {"_order", Scalar::Int}});
    for (const ir::Leaf& leaf : type.leaves)
      kind.columns.push_back({leaf.path, lowering.scalar_of(leaf), leaf.length});
    outboxes.push_back(std::move(kind));
  }
  return static_cast<int>(index);
}

void append_to_outbox(FunctionLowering& lowering, ir::Outbox kind, const Value& value) {
  const int index = outbox_for(lowering, std::move(kind), *value.type);
  const Expr& order = lowering.stepped.appended;
  std::vector<Expr> row = {id_of(lowering, lowering.stepped.self), order};
  row.insert(row.end(), value.leaves.begin(), value.leaves.end());
  lowering.add({.kind = ir::Stmt::Kind::Append, .index = index, .args = std::move(row)});
  lowering.assign(order, order + ir::integer(1));
}

}  // namespace absim::frontend
