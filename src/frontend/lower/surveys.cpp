#include "frontend/lower/surveys.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "analysis/effects.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/references.h"
#include "frontend/lower/selection.h"
#include "frontend/lower/steps.h"
#include "passes/dead_code.h"

namespace absim::frontend {
namespace {

using ir::integer;
using Kind = ir::Stmt::Kind;

/// Adds the code of another function, with variables and labels of its own.
void append_code(ir::Function& code, ir::Function more) {
  const auto first = static_cast<int>(code.variables.size());
  const std::function<Expr(const Expr&)> renumbered = [&](const Expr& expr) -> Expr {
    if (expr->op != Op::Variable && expr->op != Op::Element) return nullptr;
    ir::Node node = *expr;
    node.index += first;
    for (Expr& operand : node.operands) operand = ir::rewrite(operand, renumbered);
    return ir::make(std::move(node));
  };
  ir::walk_block(more.body, [&](ir::Stmt& stmt) {
    stmt.variable += stmt.variable >= 0 ? first : 0;
    stmt.label += stmt.label >= 0 ? code.labels : 0;
    for (Expr& arg : stmt.args) arg = ir::rewrite(arg, renumbered);
  });
  code.labels += more.labels;
  std::ranges::move(more.variables, std::back_inserter(code.variables));
  std::ranges::move(more.body, std::back_inserter(code.body));
}

class SurveyJoiner {
 public:
  explicit SurveyJoiner(Symbols& symbols) : symbols_(symbols), program_(symbols.program) {}

  void join(ir::Block& block) {
    std::optional<size_t> open;  // the statement of the survey that later ones may join
    std::set<int> assigned;      // globals, since then
    for (size_t i = 0; i < block.size(); ++i) {
      if (block[i].kind != Kind::Survey) {
        join(block[i].body);
        join(block[i].otherwise);
        if (!note_effects(block[i], assigned)) open.reset();
      } else if (open && can_move(block[i], assigned)) {
        add(block[i].index, block[*open].index);
        std::ranges::move(block[i].args, std::back_inserter(block[*open].args));
        block.erase(block.begin() + static_cast<ptrdiff_t>(i--));
      } else {
        add(block[i].index, block[i].index);
        open = i;
        assigned.clear();
      }
    }
  }

 private:
  /// False if what follows may not run, or may see any global changed.
  static bool note_effects(const ir::Stmt& stmt, std::set<int>& assigned) {
    bool goes_on = true;
    std::set<int> labels;
    const std::span one(&stmt, 1);
    ir::walk_block(one, [&](const ir::Stmt& inner) {
      if (inner.kind == Kind::Assign && inner.args[0]->op == Op::Global)
        assigned.insert(inner.args[0]->index);
      if (inner.kind == Kind::Scope || inner.is_loop())
        labels.insert({inner.label, inner.label + (inner.is_loop() ? 1 : 0)});
      goes_on = goes_on && inner.kind != Kind::Call &&
                (inner.kind != Kind::Leave || labels.contains(inner.label));
    });
    return goes_on;
  }

  bool can_move(const ir::Stmt& survey, const std::set<int>& assigned) const {
    const auto step = symbols_.surveyed.find(survey.index);
    const std::set<int> read = step == symbols_.surveyed.end()
                                   ? std::set<int>()
                                   : analysis::effects_of(program_, step->second).globals;
    return std::ranges::all_of(survey.args, &ir::Node::is_invariant) &&
           std::ranges::none_of(read, [&](int global) { return assigned.contains(global); });
  }

  void add(int survey, int to) {
    ir::Survey& joined = program_.surveys[to];
    if (survey != to)
      std::ranges::copy(std::exchange(program_.surveys[survey].statistics, {}),
                        std::back_inserter(joined.statistics));
    auto node = symbols_.surveyed.extract(survey);
    if (!node) return;
    ir::Step& step = node.mapped();
    const auto [entry, is_new] = joined.steps.try_emplace(step.population, program_.steps.size());
    if (is_new)
      program_.steps.push_back(
          {.code = {step.code.name.substr(0, step.code.name.find(':')) + ": statistics"},
           .population = step.population,
           .is_internal = true,
           .is_of_survey = true});
    ir::Step& whole = program_.steps[entry->second];
    append_code(whole.code, std::move(step.code));
    std::ranges::transform(whole.stencil, step.stencil, whole.stencil.begin(), std::ranges::max);
  }

  Symbols& symbols_;
  ir::Program& program_;
};

}  // namespace

Expr captured(FunctionLowering& host, const Expr& value) {
  if (value->is_invariant) return value;
  Expr global = host.symbols.hidden_global(
      fmt::format("(captured {})", host.program().globals.size()), value->type);
  host.assign(global, value);
  return global;
}

Surveyed::Surveyed(Call& call, bool has_value, const Grouping& grouping, int groups)
    : groups(groups),
      is_grouped(grouping),
      call_(call),
      host_(call.lowering),
      survey_(static_cast<int>(host_.program().surveys.size())) {
  call.require({Context::Sequential},
               call.selects(0)
                   ? "a sequential step, unless it runs over a query, as in 'Type x : near(in, r)'"
                   : "a sequential step");
  population_ = call.selects(0) ? Selection(call).population() : call.population(0)->population;
  host_.program().surveys.emplace_back();
  lower_rows(has_value, grouping);
}

Value Surveyed::value_in(FunctionLowering& step) {
  const std::function<Value(const ast::Expr&)> member_of_self = [&](const ast::Expr& path) {
    if (path.kind != ast::Expr::Kind::Member) return step.stepped.self;
    const Value object = dereferenced(step, member_of_self(path.operands[0]));
    return object.member(find_member(step, *object.type, path.name));
  };
  Value value = call_.selects(0) ? lower(step, call_.expr.operands[1])
                                 : member_of_self(call_.expr.operands[0]);
  if (value.whole) value = scalar_value(value.whole);
  if (!value.type->is_scalar() && !value.is(TypeKind::Vector)) {
    step.fail(call_.expr.operands[call_.selects(0) ? 1 : 0].range,
              fmt::format("expected a member that is a bool, number or vector, found {}",
                          value.type->name));
  }
  return value;
}

Expr Surveyed::group_in(FunctionLowering& step, const ast::Expr& key) {
  const Value value = lower(step, key);
  is_grouped = true;
  if (const ast::Expr* count = call_.expr.operands[0].clause("of")) {
    const Expr given = lower_as(step, *count, ir::int_type()).scalar();
    if (!given->is_invariant) step.fail(count->range, "the number of groups must be a constant");
    groups = step.symbols.static_value(given);
    if (groups < 1 || groups > kMostGroups)
      step.fail(count->range,
                fmt::format("there can be from 1 to {} groups, not {}", kMostGroups, groups));
  } else {
    groups = value.is(TypeKind::Bool) ? 2 : (value.is(TypeKind::Int) ? value.type->length : 0);
    if (groups == 0)
      step.fail(key.range, "only a bool or an enum tells how many groups there are",
                "add their number, as in 'by p.age / 10 of 12'");
  }
  Expr group =
      step.share(value.is(TypeKind::Bool) ? ir::convert(Scalar::Int, value.scalar())
                                          : step.converted(value, ir::int_type()).scalar());
  if (!value.is(TypeKind::Bool))
    step.check(make(Op::InRange, {group, integer(groups)}), "there is no group {} among {limit}",
               group, step.location(key.range), integer(groups));
  return group;
}

int Surveyed::column_for(FunctionLowering& step, const Expr& value) {
  const int number = host_.scratch_columns[value->type]++;
  const int column = step.symbols.column(
      population_, {.name = fmt::format("_statistic.{}.{}", static_cast<int>(value->type), number),
                    .type = value->type,
                    .is_scratch = true});
  set_column(step, column, value);
  return column;
}

// A value that is a plain member is reduced where it is. Any other is first written to a column.
void Surveyed::lower_rows(bool has_value, const Grouping& grouping) {
  std::map<std::string, Value> locals;
  for (size_t i = 0; call_.selects(0) && i < arguments(call_, has_value); ++i)
    locals.merge(locals_in(host_, call_.expr.operands[i]));
  for (auto& [name, value] : locals) {
    if (std::ranges::any_of(value.type->leaves, &ir::Leaf::is_array))
      host_.fail(call_.expr.range,
                 fmt::format("a statistic cannot read the local array '{}'", name),
                 "make it a 'global'");
    for (Expr& leaf : value.leaves) leaf = captured(host_, leaf);
  }

  // A statistic that is computed again and again must draw other numbers each time.
  constexpr int32_t kTurnStride = 0x2545f491;
  const Expr turns = host_.is_in_loop() || host_.is_recursive
                         ? host_.symbols.hidden_global("(statistics that have drawn)", Scalar::Int)
                         : nullptr;
  const ir::Step header{.code = {fmt::format("{}: survey {}", host_.function().name, survey_)},
                        .population = population_};
  build_step(host_.symbols, header, Context::Statistic, [&](FunctionLowering& step) {
    for (const auto& [name, value] : locals) step.define({name}, value);
    if (turns) step.randomness.stream = step.randomness.stream + turns * integer(kTurnStride);
    const ast::Expr& first = call_.expr.operands[0];
    const ast::Expr* key = call_.selects(0) ? first.clause("by") : nullptr;
    if (key != nullptr && grouping)
      step.fail(key->range, "a histogram has no other groups than its bins");
    const bool has_keys =
        grouping || key != nullptr || (call_.selects(0) && first.clause("if") != nullptr);
    const bool only_counts = !has_value && key == nullptr;
    const Expr group = step.declare("group", only_counts ? ir::boolean(false) : integer(-1));
    std::vector<Expr> leaves;
    ir::Block declarations;
    const auto of_row = [&] {
      if (has_value) {
        const Value value = value_in(step);
        type = value.type;
        if (grouping) return step.assign(group, grouping(step, value));
        for (const Expr& leaf : value.leaves) {
          const bool is_plain =
              leaf->op == Op::Member && leaf->operands[0]->op == Op::Row &&
              step.program().populations[population_].columns[leaf->column].width == 1;
          leaves.push_back(is_plain ? leaf : step.variable({"value", leaf->type}));
          if (is_plain) continue;
          declarations.push_back({.kind = Kind::Declare, .variable = leaves.back()->index});
          step.assign(leaves.back(), leaf);
        }
      }
      step.assign(group, key != nullptr ? group_in(step, *key)
                                        : (only_counts ? ir::boolean(true) : integer(0)));
    };
    ir::Block rows = step.capture(
        [&] { call_.selects(0) ? Selection(call_).visit_self(step, of_row) : of_row(); });
    step.splice(std::move(declarations));
    step.splice(std::move(rows));
    for (const Expr& leaf : leaves)
      columns.push_back(leaf->op == Op::Member ? leaf->column : column_for(step, leaf));
    if (has_keys && only_counts) columns.push_back(column_for(step, group));
    if (has_keys && !only_counts) keys = column_for(step, group);
  });

  std::deque<ir::Step>& steps = host_.program().steps;
  passes::remove_dead_code(steps.back().code);
  if (turns && analysis::effects_of(host_.program(), steps.back()).globals.contains(turns->index))
    host_.assign(turns, turns + integer(1));
  if (!steps.back().code.body.empty())
    host_.symbols.surveyed.emplace(survey_, std::move(steps.back()));
  steps.pop_back();
}

int Surveyed::add(ir::Stmt::Reduction reduction, int column, const Expr& wanted) {
  ir::Program& program = host_.program();
  program.surveys[survey_].statistics.push_back(static_cast<int>(program.statistics.size()));
  program.statistics.push_back({reduction, population_, column, keys, groups});
  if (wanted) wanted_.push_back(wanted);
  return program.surveys[survey_].statistics.back();
}

Value Surveyed::read(const std::function<Value(const Expr&)>& of_group) {
  host_.add({.kind = Kind::Survey, .index = survey_, .args = wanted_});
  if (!is_grouped) return of_group(integer(0));
  Value all;
  ir::Block declaration;
  ir::Block loop = host_.capture([&] {
    host_.count("group", integer(0), integer(groups), [&](const ir::Builder::Iteration& group) {
      const Value one = of_group(group.variable);
      declaration =
          host_.capture([&] { all = host_.fresh("by_group", ir::array_type(one.type, groups)); });
      host_.store(element_of(host_, all, group.variable), one);
    });
  });
  host_.splice(std::move(declaration));
  host_.splice(std::move(loop));
  return all;
}

Expr Surveyed::result(int statistic, ir::Stmt::Reduction reading, Scalar as,
                      std::vector<Expr> args) {
  Expr variable = host_.variable({"reduced", as});
  host_.add({.kind = Kind::Reduce,
             .reduction = reading,
             .variable = variable->index,
             .index = statistic,
             .args = std::move(args)});
  return variable;
}

void join_surveys(Symbols& symbols) {
  for (ir::Function& function : symbols.program.functions)
    SurveyJoiner(symbols).join(function.body);
}

}  // namespace absim::frontend
