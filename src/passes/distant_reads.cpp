#include "passes/distant_reads.h"

#include <algorithm>
#include <map>
#include <utility>

#include "analysis/effects.h"
#include "ir/builder.h"
#include "passes/dead_code.h"

namespace absim::passes {
namespace {

using ir::Expr;
using ir::Op;
using Kind = ir::Stmt::Kind;

bool is_local(const ir::Node& node) { return node.op == Op::Variable || node.op == Op::Element; }

/// The variable that a statement sets, or -1.
int target_of(const ir::Stmt& stmt) {
  return stmt.kind == Kind::Assign && is_local(*stmt.args[0]) ? stmt.args[0]->index : stmt.variable;
}

template <typename Predicate>
bool reads(const ir::Stmt& stmt, const Predicate& holds) {
  bool found = false;
  for (const Expr& arg : stmt.args)
    ir::walk(arg, [&](const ir::Node& node) { found = found || holds(node); });
  return found;
}

void fetch_unpredictable_places(ir::Function& code) {
  std::set<int> variables;
  const auto is_unpredictable = [&](const ir::Node& node) {
    return is_local(node)
               ? variables.contains(node.index)
               : node.op == Op::Uniform || node.op == Op::UpTo || node.op == Op::Timestep ||
                     (ir::is_storage(node.op) && node.op != Op::Network);
  };
  for (size_t size = SIZE_MAX; std::exchange(size, variables.size()) != variables.size();) {
    ir::walk_block(code.body, [&](const ir::Stmt& stmt) {
      if (target_of(stmt) >= 0 && reads(stmt, is_unpredictable)) variables.insert(target_of(stmt));
    });
  }

  std::set<int> rows;
  const std::function<Expr(const Expr&)> distant = [&](const Expr& expr) -> Expr {
    if (expr->op != Op::Member || expr->operands[0]->op != Op::Variable ||
        !rows.contains(expr->operands[0]->index))
      return nullptr;
    ir::Node node = *expr;
    node.op = Op::Distant;
    node.operands[1] = ir::rewrite(node.operands[1], distant);
    return ir::make(std::move(node));
  };
  ir::walk_block(code.body, [&](ir::Stmt& stmt) {
    for (Expr& arg : stmt.args) arg = rows.empty() ? arg : ir::rewrite(arg, distant);
    if (stmt.kind != Kind::LocateVertex || stmt.index < 0 || !variables.contains(stmt.variable))
      return;
    stmt.kind = Kind::Fetch;
    stmt.args[0] = ir::convert(ir::Scalar::Long, stmt.args[0]);
    rows.insert(stmt.variable);
  });
}

/// The part of a step that computes the ids to fetch. A value is *unknown* if it depends on fetched
/// rows. Where a branch or a jump depends on one, the slice takes every way, and so lists more ids
/// than will be read.
class RequestSlice {
 public:
  explicit RequestSlice(const ir::Function& code) : code_(code), depths_(code.variables.size()) {
    for (size_t size = SIZE_MAX; std::exchange(size, unknown_.size() + uncertain_.size()) !=
                                 unknown_.size() + uncertain_.size();)
      find_unknowns(code.body);
    ir::walk_block(code.body, [&](const ir::Stmt& stmt) { note_assignments(stmt); });
    find_conjunctions(code.body);
  }

  /// `outbox_of` gives the outbox for a population's ids. Nothing if one of them is unknown.
  std::optional<ir::Function> write(const std::function<int(int)>& outbox_of) {
    ir::Function slice = code_;
    slice.body.clear();
    ir::Builder out(slice);
    out.scope([&](int end) { write(code_.body, {out, outbox_of, end}, false); });
    remove_dead_code(slice);
    return is_possible_ ? std::optional(std::move(slice)) : std::nullopt;
  }

 private:
  struct Writing {
    ir::Builder& out;
    const std::function<int(int)>& outbox_of;
    int end;  // the label that leaves the step
  };

  bool reads_unknown(const ir::Stmt& stmt) const {
    return reads(stmt, [&](const ir::Node& node) {
      return is_local(node) && unknown_.contains(node.index);
    });
  }

  bool is_uncertain_from(size_t depth) const {
    return std::ranges::any_of(std::span(stack_).subspan(depth),
                               [&](const ir::Stmt* each) { return uncertain_.contains(each); });
  }

  size_t depth_of(int label) const {
    return std::ranges::find_if(stack_,
                                [&](const ir::Stmt* each) {
                                  return each->label == label ||
                                         (each->is_loop() && each->label + 1 == label);
                                }) -
           stack_.begin();
  }

  void find_unknowns(const ir::Block& block) {
    for (const ir::Stmt& stmt : block) {
      if (stmt.variable >= 0) depths_[stmt.variable] = stack_.size();
      const int target = target_of(stmt);
      if (target >= 0 &&
          (stmt.kind == Kind::Fetch || reads_unknown(stmt) || is_uncertain_from(depths_[target])))
        unknown_.insert(target);
      if ((stmt.kind == Kind::If || stmt.is_loop()) && reads_unknown(stmt))
        uncertain_.insert(&stmt);
      // A loop without bounds might never end if the step itself would not have entered it.
      if (stmt.kind == Kind::Loop && is_uncertain_from(0)) uncertain_.insert(&stmt);
      if (stmt.kind == Kind::Leave && is_uncertain_from(depth_of(stmt.label) + 1)) {
        // Whatever the jump may pass over is uncertain too.
        uncertain_.insert(&stmt);
        uncertain_.insert(stack_[depth_of(stmt.label)]);
      }
      stack_.push_back(&stmt);
      find_unknowns(stmt.body);
      find_unknowns(stmt.otherwise);
      stack_.pop_back();
    }
  }

  bool is_conjunction(const Expr& expr) const {
    return expr->op == Op::Variable && conjunctions_.contains(expr->index);
  }

  void note_assignments(const ir::Stmt& stmt) {
    const int tested =
        stmt.kind == Kind::If && stmt.args[0]->op == Op::Variable ? stmt.args[0]->index : -1;
    if (stmt.kind == Kind::Assign) ++other_assignments_[target_of(stmt)];
    for (const ir::Stmt& inner : stmt.body) {
      if (inner.kind == Kind::Assign && target_of(inner) == tested) --other_assignments_[tested];
    }
  }

  void find_conjunctions(const ir::Block& block) {
    ir::walk_block(block, [&](const ir::Stmt& stmt) {
      const bool starts_known = stmt.kind == Kind::Declare && !stmt.args.empty() &&
                                stmt.args[0]->type == ir::Scalar::Bool &&
                                (!reads_unknown(stmt) || is_conjunction(stmt.args[0]));
      if (starts_known && unknown_.contains(stmt.variable) &&
          other_assignments_[stmt.variable] == 0)
        conjunctions_.insert(stmt.variable);
    });
  }

  bool is_kept(const ir::Stmt& stmt) const {
    if (stmt.kind == Kind::Leave) return !uncertain_.contains(&stmt);
    return conjunctions_.contains(stmt.variable) ||
           (target_of(stmt) >= 0 && !unknown_.contains(target_of(stmt)));
  }

  void write(const ir::Block& block, const Writing& to, bool is_speculative) {
    for (const ir::Stmt& stmt : block) {
      if (stmt.kind == Kind::Fetch) {
        is_possible_ = is_possible_ && !reads_unknown(stmt);
        to.out.add({.kind = Kind::Append, .index = to.outbox_of(stmt.index), .args = stmt.args});
      } else if (stmt.kind == Kind::Check) {
        // The step itself will report the fault.
        if (!is_speculative && !reads_unknown(stmt)) to.out.leave_if(~stmt.args[0], to.end);
      } else if (stmt.kind == Kind::If || stmt.kind == Kind::Scope || stmt.is_loop()) {
        write_construct(stmt, to, is_speculative || uncertain_.contains(&stmt));
      } else if (is_kept(stmt)) {
        to.out.add(stmt);
      }
    }
  }

  void write_construct(const ir::Stmt& stmt, const Writing& to, bool is_speculative) {
    ir::Stmt copy{.kind = stmt.kind,
                  .variable = stmt.variable,
                  .label = stmt.label,
                  .index = stmt.index,
                  .args = stmt.args};
    copy.body = to.out.capture([&] { write(stmt.body, to, is_speculative); });
    copy.otherwise = to.out.capture([&] { write(stmt.otherwise, to, is_speculative); });
    if (stmt.kind == Kind::If && reads_unknown(stmt)) {
      to.out.branch(is_conjunction(stmt.args[0]) ? stmt.args[0] : ir::boolean(true),
                    std::move(copy.body), {});
      to.out.splice(std::move(copy.otherwise));
    } else if (stmt.is_loop() &&
               (reads_unknown(stmt) || (stmt.kind == Kind::Loop && uncertain_.contains(&stmt)))) {
      // It is not known when this loop ends, so it must not be needed.
      ir::walk_block(stmt.body, [&](const ir::Stmt& inner) {
        is_possible_ = is_possible_ && inner.kind != Kind::Fetch;
      });
    } else {
      to.out.add(std::move(copy));
    }
  }

  const ir::Function& code_;
  std::vector<size_t> depths_;  // at which the variables are declared
  std::vector<const ir::Stmt*> stack_;
  std::set<int> unknown_;
  /// Unknown bools, as of `a && alive(b)`, that can only turn from true to false. They are false
  /// wherever their first value is.
  std::set<int> conjunctions_;
  std::map<int, int> other_assignments_;  // of each variable, than those right after testing it
  std::set<const ir::Stmt*> uncertain_;   // constructs whose statements may not run, and jumps
  bool is_possible_ = true;
};

}  // namespace

void fetch_unpredictable_places(ir::Program& program) {
  for (ir::Step& step : program.steps) fetch_unpredictable_places(step.code);
}

void add_request_steps(ir::Program& program) {
  const auto outbox_of = [&](int population) {
    const auto index = std::ranges::find(program.outboxes, population, &ir::Outbox::requested) -
                       program.outboxes.begin();
    if (index == std::ssize(program.outboxes))
      program.outboxes.push_back({.columns = {{"_id", ir::Scalar::Long}}, .requested = population});
    return static_cast<int>(index);
  };
  for (size_t index = 0, count = program.steps.size(); index < count; ++index) {
    ir::Step& step = program.steps[index];
    if (analysis::effects_of(program, step).distant_reads.empty()) continue;
    std::optional<ir::Function> code = RequestSlice(step.code).write(outbox_of);
    if (!code) continue;
    code->name += ": requests";
    step.requests = static_cast<int>(program.steps.size());
    program.steps.push_back({.code = std::move(*code),
                             .population = step.population,
                             .is_internal = true,
                             .stencil = step.stencil,
                             .placement = step.placement,
                             .inbox = step.inbox,
                             .is_request = true});
  }
}

}  // namespace absim::passes
