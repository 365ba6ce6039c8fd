#include "frontend/lower/merge.h"

#include <algorithm>
#include <utility>

#include "analysis/effects.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/steps.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

constexpr std::string_view kPrefix = "coexecution_merge_";

using ir::Schedule;
using ir::ScheduleNode;
using Kind = ScheduleNode::Kind;

class Merge {
 public:
  Merge(Symbols& symbols, const ast::Function& function, int population)
      : symbols_(symbols),
        program_(symbols.program),
        function_(function),
        population_(population) {}

  /// The states part before the type's first step function, and are joined after its last. If one
  /// repeat holds them all, that happens in each of its passes.
  void add_to(Schedule& schedule) {
    const auto holds_own = [&](const ScheduleNode& node) { return !own_steps({&node, 1}).empty(); };
    const auto first = std::ranges::find_if(schedule, holds_own);
    const auto end = std::find_if(schedule.rbegin(), schedule.rend(), holds_own).base();
    const std::vector<int> steps = own_steps(schedule);
    if (std::ranges::all_of(steps, [&](int step) { return side_of(step) == side_of(steps[0]); }))
      return;
    if (first + 1 == end) {
      const Expr outer =
          std::exchange(symbols_.repetitions, symbols_.hidden_global("(repetitions)", Scalar::Int));
      add_to(first->children);
      symbols_.repetitions = outer;
      return;
    }

    Schedule merged = between_fork_and_join({first, end});
    schedule.insert(schedule.erase(first, end), merged.begin(), merged.end());
  }

 private:
  const ir::Population& population() const { return program_.populations[population_]; }
  int side_of(int step) const { return program_.steps[step].placement.value_or(0) % 2; }

  bool is_own(const ScheduleNode& node) const {
    return node.kind == Kind::StepFunction && program_.steps[node.index].population == population_;
  }

  /// The type's step functions among some nodes, in their order.
  std::vector<int> own_steps(std::span<const ScheduleNode> nodes) const {
    std::vector<int> steps;
    for (const ScheduleNode& node : nodes) {
      if (is_own(node)) steps.push_back(node.index);
      std::ranges::copy(own_steps(node.children), std::back_inserter(steps));
    }
    return steps;
  }

  Schedule between_fork_and_join(Schedule nodes) {
    const std::vector<int> steps = own_steps(nodes);
    add_other_columns();
    const auto repeats_own = [&](const ScheduleNode& node) {
      return node.kind == Kind::Repeat && !own_steps(node.children).empty();
    };
    if (std::ranges::any_of(nodes, repeats_own))
      side_global_ =
          symbols_.hidden_global(fmt::format("(side of {})", population().name()), Scalar::Int);

    Schedule merged = {step(population().name() + ": fork", [&](FunctionLowering& lowering) {
      for (const auto& [own, other] : others_)
        set_column(lowering, other, column_of(lowering, own));
    })};
    const bool is_aside = write_aside(nodes[0], nodes[1]);
    if (is_aside) {
      merged.push_back({Kind::Side, side_of(steps[0]), {nodes[0]}});
      nodes.erase(nodes.begin());
    }
    note_side(side_of(steps[is_aside ? 1 : 0]), merged);
    add_sides(nodes);
    std::ranges::move(nodes, std::back_inserter(merged));
    change_side(side_of(steps.back()), merged);
    merged.push_back(join(steps));
    return merged;
  }

  void add_other_columns() {
    for (int column = 1, count = static_cast<int>(population().columns.size()); column < count;
         ++column) {
      ir::ColumnSpec spec = population().columns[column];
      if (column >= population().declared && spec.name != kMigratedColumn) continue;
      spec.name = "_other." + spec.name;
      spec.copy_of = column;
      others_[column] = symbols_.column(population_, spec);
    }
  }

  ScheduleNode step(const std::string& name, const std::function<void(FunctionLowering&)>& body) {
    return {Kind::Step, internal_step(symbols_, name, population_, body)};
  }

  /// If a step function is a single step, directly before one of the other side, makes it write to
  /// the second set of columns. No swap is then needed between the two, and they can run at the
  /// same time.
  bool write_aside(const ScheduleNode& first, const ScheduleNode& second) {
    if (!is_own(first) || !is_own(second) || first.children.size() != 1 ||
        side_of(first.index) == side_of(second.index))
      return false;
    ir::Function& code = program_.steps[first.index].code;
    // Called by itself, this copy of the function would no longer change the agents.
    program_.callable.erase(code.name);
    ir::walk_block(code.body, [&](ir::Stmt& stmt) {
      if (stmt.kind != ir::Stmt::Kind::Assign || stmt.args[0]->op != Op::Result) return;
      ir::Node target = *stmt.args[0];
      if (!others_.contains(target.column)) return;
      target.column = others_.at(target.column);
      stmt.args[0] = ir::make(std::move(target));
    });
    return true;
  }

  void add_sides(Schedule& nodes) {
    for (ScheduleNode& node : nodes) {
      if (is_own(node)) {
        ScheduleNode side{Kind::Side, side_of(node.index)};
        change_side(side.index, side.children);
        side.children.push_back(std::move(node));
        node = std::move(side);
      } else if (!own_steps(node.children).empty()) {
        // Only the run knows whether a pass is the first, and whether there has been any.
        side_.reset();
        add_sides(node.children);
        side_.reset();
      } else {
        warn_of_messages_from(node);
      }
    }
  }

  /// True if the messages of a step, or the replies to them, can reach this type.
  bool reaches_own(int step, std::set<int>& seen) const {
    return std::ranges::any_of(
        analysis::effects_of(program_, program_.steps[step]).outboxes, [&](int outbox) {
          const std::optional<ir::Mail>& mail = program_.outboxes[outbox].mail;
          return mail && mail->step >= 0 && seen.insert(outbox).second &&
                 (mail->receiver == population_ || reaches_own(mail->step, seen));
        });
  }

  /// The `node` lies between the sides, and has no step function of this type.
  void warn_of_messages_from(const ScheduleNode& node) const {
    if (std::set<int> seen; node.kind == Kind::StepFunction && reaches_own(node.index, seen))
      symbols_.diagnostics.warn(
          function_.name.range,
          fmt::format("the messages of '{}' reach only one of the two states that this joins",
                      program_.steps[node.index].code.name),
          fmt::format("list it before or after all the step functions of {}", population().name()));
    for (const ScheduleNode& child : node.children) warn_of_messages_from(child);
  }

  /// Adds what brings the state of a side into the first set of columns.
  void change_side(int side, Schedule& nodes) {
    if (side_ == side) return;
    const Expr swaps = side_ ? ir::boolean(true) : ~equal(side_global_, ir::integer(side));
    nodes.push_back(step(population().name() + ": swap", [&](FunctionLowering& lowering) {
      for (const auto& [own, other] : others_) {
        replace_column_if(lowering, swaps, own, other);
        replace_column_if(lowering, swaps, other, own);
      }
    }));
    note_side(side, nodes);
  }

  void note_side(int side, Schedule& nodes) {
    side_ = side;
    if (!side_global_) return;
    nodes.push_back(
        {Kind::Sequential, host_function(symbols_, population().name() + ": note the side",
                                         [&](FunctionLowering& lowering) {
                                           lowering.assign(side_global_, ir::integer(side));
                                           return nullptr;
                                         })});
  }

  /// The first set of columns holds the side of the last of the `steps`.
  ScheduleNode join(const std::vector<int>& steps) {
    const int side = side_of(steps.back());
    return step(function_.name.text, [&](FunctionLowering& lowering) {
      std::vector<Value> states(2, lowering.stepped.self);
      for (const auto& [own, other] : others_) {
        if (own < population().declared) {
          states[1 - side].leaves[own] = column_of(lowering, other);
        } else if (last_side_to_write(own, steps) == 1 - side) {
          set_column(lowering, own, column_of(lowering, other));
        }
      }
      set_members(lowering, inline_call(lowering, function_, states), function_.name.range);
    });
  }

  /// The merge function cannot see the engine's columns, so the last to write one counts.
  std::optional<int> last_side_to_write(int column, const std::vector<int>& steps) const {
    std::optional<int> side;
    for (const int step : steps) {
      const std::set<int> writes = analysis::effects_of(program_, program_.steps[step]).writes;
      if (writes.contains(column) || writes.contains(others_.at(column))) side = side_of(step);
    }
    return side;
  }

  Symbols& symbols_;
  ir::Program& program_;
  const ast::Function& function_;
  int population_;
  std::map<int, int> others_;  // from a column to that of the other side's state
  std::optional<int> side_;    // whose state the first set of columns holds, where that is known
  Expr side_global_;           // the same as the run goes; null unless a repeat makes it necessary
};

}  // namespace

void add_merges(Symbols& symbols) {
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!function.name.text.starts_with(kPrefix)) continue;
    attempt([&] {
      const TypePtr type =
          symbols.type({function.name.text.substr(kPrefix.size()), function.name.range});
      if (type->kind != TypeKind::Agent || function.result.text != type->name ||
          parameter_types(symbols, function) != std::vector{type, type}) {
        symbols.diagnostics.fail(
            function.name.range, "a merge function joins two agents into one",
            fmt::format("expected '{0} {1}({0} a0, {0} a1)'", type->name, function.name.text));
      }
      Merge(symbols, function, type->population).add_to(symbols.program.schedule);
    });
  }
}

}  // namespace absim::frontend
