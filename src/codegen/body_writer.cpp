#include "codegen/body_writer.h"

#include <algorithm>
#include <utility>

#include "analysis/effects.h"
#include "codegen/cost.h"

namespace absim::codegen {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

}  // namespace

BodyWriter::BodyWriter(const ir::Program& program, const ir::Step& step, Target target,
                       const Variant& variant, Signature& signature)
    : program_(program),
      step_(step),
      target_(target),
      variant_(variant),
      lanes_(variant.lanes),
      signature_(signature),
      expressions_(program, step, variant, signature),
      variation_(expressions_.variation) {}

Text BodyWriter::write() {
  const analysis::Effects effects = analysis::effects_of(program_, step_);
  const bool removes = effects.removes;
  const bool counts = target_.counts && (effects.has_near || effects.has_on);
  if (counts) out_.line("uint visits = 0;");
  if (variant_.draws_ahead) {
    out_.line("DrawsAhead _ahead;");
    out_.line("_ahead.first = _ahead.count = 0;");
  }
  if (removes) out_.line("{} removed = 0;", type_name(ir::Scalar::Bool, lanes_));
  block(step_.code.body);
  if (removes) commit_removals();
  if (counts) out_.line("if (launch.counts) count_visits(status, visits);");
  if (lanes_ > 1) out_.line("return 0;");
  Text whole;
  expressions_.declare_ahead(whole);
  whole.append(out_);
  return whole;
}

void BodyWriter::block(const ir::Block& statements) {
  std::string end;
  for (size_t i = 0; i < statements.size(); ++i) {
    statement(statements[i]);
    if (!clears_current_mask(statements[i]) ||
        cost_of(std::span(statements).subspan(i + 1)) < kWorthSkipping)
      continue;
    if (end.empty()) end = signature_.names.fresh("none left");
    out_.line("if (!SOME({})) goto {};", mask(), end);
  }
  if (!end.empty()) out_.line("{}:;", end);
}

bool BodyWriter::clears_current_mask(const ir::Stmt& stmt) const {
  bool clears = false;
  const std::span one(&stmt, 1);
  ir::walk_block(one, [&](const ir::Stmt& inner) {
    clears = clears || (inner.kind == Kind::Leave && variation_.is_masked(inner) &&
                        std::ranges::find(levels_, inner.label, &Level::label) != levels_.end());
  });
  return clears;
}

void BodyWriter::statement(const ir::Stmt& stmt) {
  switch (stmt.kind) {
    case Kind::Declare: return declare(stmt);
    case Kind::Assign: return stmt.args[0]->op == Op::Result ? store_result(stmt) : assign(stmt);
    case Kind::If: return branch(stmt);
    case Kind::Scope:
      return labelled(stmt.label, [&] { out_.block("", [&] { block(stmt.body); }); });
    case Kind::Leave: return leave(stmt);
    case Kind::Check: return check(stmt);
    case Kind::Loop:
    case Kind::For: return labelled(stmt.label, [&] { loop(stmt); });
    case Kind::Near: return near(stmt);
    case Kind::On: return program_.space.has_vertices() ? on_vertex(stmt) : on(stmt);
    case Kind::LocateVertex: return locate_vertex(stmt);
    case Kind::LocateEdges: return locate_edges(stmt);
    case Kind::Locate: return locate(stmt);
    case Kind::Fetch: return fetch(stmt);
    case Kind::Append: return step_.handles ? append_message(stmt) : append(stmt);
    case Kind::Remove: return out_.line("removed |= {};", lanes_ == 1 ? "true" : mask());
    default: throw std::logic_error("a step function holds a statement of the host's");
  }
}

void BodyWriter::declare(const ir::Stmt& stmt) {
  const ir::Variable& variable = step_.code.variables[stmt.variable];
  const bool varies = variation_.of_variable(stmt.variable) == Form::Varying;
  const std::string type = type_name(variable.type, varies ? lanes_ : 1);
  const std::string& name = expressions_.variable(stmt.variable);
  if (variable.length > 0) {
    out_.line("{} {}[{}];", type, name, variable.length);
    return out_.line("for (int i = 0; i < {}; ++i) {}[i] = 0;", variable.length, name);
  }
  const ir::Expr value = stmt.args.empty() ? ir::literal(variable.type) : stmt.args[0];
  if (expressions_.is_bytes(stmt.variable)) {
    if (lanes_ == 1) return out_.line("uchar {} = {};", name, bare(expressions_.text(value)));
    return out_.line("uchar{0} {1} = CONVERT(uchar{0}, {2});", lanes_, name,
                     bare(expressions_.wide(value)));
  }
  out_.line("{} {} = {};", type, name,
            bare(varies ? expressions_.wide(value) : expressions_.text(value)));
}

void BodyWriter::assign(const ir::Stmt& stmt) {
  const ir::Expr& target = stmt.args[0];
  const bool varies = expressions_.is_varying(target);
  std::string value = varies ? expressions_.wide(stmt.args[1]) : expressions_.text(stmt.args[1]);
  if (target->op == Op::Element && !expressions_.is_uniform(target->operands[0])) {
    // The index and the value of all lanes are computed first, because the index and the value may
    // come from this array.
    return out_.block("", [&] {
      out_.line("const int{} at = {};", lanes_, bare(expressions_.wide(target->operands[0])));
      out_.line("const {} value = {};", type_name(target->type, lanes_), bare(value));
      out_.line("EACH_LANE({}, {}) {}[at[lane]][lane] = value[lane];", lanes_, mask(),
                expressions_.variable(target->index));
    });
  }
  const std::string storage = expressions_.text(target);
  if (variation_.is_masked(stmt)) value = expressions_.blend(target->type, mask(), value, storage);
  if (lanes_ > 1 && target->op == Op::Variable && expressions_.is_bytes(target->index)) {
    return out_.line("{} = CONVERT(uchar{}, {});", expressions_.variable(target->index), lanes_,
                     bare(value));
  }
  out_.line("{} = {};", storage, bare(value));
}

void BodyWriter::branch(const ir::Stmt& stmt) {
  const std::string condition = expressions_.text(stmt.args[0]);
  if (expressions_.is_uniform(stmt.args[0])) {
    out_.block(fmt::format("if ({})", bare(condition)), [&] { block(stmt.body); });
    if (!stmt.otherwise.empty()) out_.block("else", [&] { block(stmt.otherwise); });
    return;
  }
  const std::string then =
      new_mask("then", passed_.contains(&stmt) ? passed_[&stmt]
                                               : fmt::format("{} && {}", mask(), condition));
  const std::string otherwise =
      stmt.otherwise.empty() ? "" : new_mask("else", fmt::format("{} && ~{}", mask(), then));
  const auto arm = [&](const std::string& lanes, const ir::Block& body) {
    if (body.empty()) return;
    const bool is_sure = passed_.contains(&stmt) || cost_of(body) < kWorthSkipping;
    out_.block(is_sure ? "" : fmt::format("if (SOME({}))", lanes),
               [&] { masked(-1, lanes, [&] { block(body); }); });
  };
  arm(then, stmt.body);
  arm(otherwise, stmt.otherwise);
}

void BodyWriter::leave(const ir::Stmt& stmt) {
  if (!variation_.is_masked(stmt)) return out_.line("goto {};", jump(stmt.label));
  const auto target = std::ranges::find(levels_, stmt.label, &Level::label);
  for (auto level = target; level + 1 != levels_.end(); ++level)
    out_.line("{} &= ~{};", level->mask, mask());
  out_.line("{} = 0;", mask());
}

void BodyWriter::loop(const ir::Stmt& stmt) {
  if (stmt.kind == Kind::Loop) {
    return out_.block(lanes_ == 1 ? "while (true)" : fmt::format("while (SOME({}))", mask()),
                      [&] { iteration(stmt); });
  }
  const ir::Expr& begin = stmt.args[0];
  const ir::Expr& end = stmt.args[1];
  const std::string& name = expressions_.variable(stmt.variable);
  const bool uniform = expressions_.is_uniform(begin);
  std::string goes_on = fmt::format("{} < {}", name, expressions_.text(end));
  const std::string marks =
      variant_.marks_of_loops.contains(&stmt) ? variant_.marks_of_loops.at(&stmt) : "";
  if (!marks.empty()) out_.line("if (may_have_active_neighbour({}, &launch, row))", marks);
  if (!uniform || !expressions_.is_uniform(end)) {
    goes_on = fmt::format("SOME({} &= {} < {})", mask(), name, expressions_.wide(end));
  } else if (clears_current_mask(stmt)) {
    goes_on += fmt::format(" && SOME({})", mask());
  } else if (is_unrolled(stmt)) {
    out_.line("UNROLL");
  } else if (uses_of_large_functions(stmt.body) > 0 || stmt.follows_own_edges()) {
    out_.line("SCALAR_LOOP");
  }
  out_.block(
      fmt::format("for ({0} {1} = {2}; {3}; {1} += 1)",
                  type_name(ir::Scalar::Int, uniform ? 1 : lanes_), name,
                  bare(uniform ? expressions_.text(begin) : expressions_.wide(begin)), goes_on),
      [&] {
        if (!marks.empty())
          out_.line("if (!is_active({}, {}[{}])) continue;", marks,
                    signature_.name({Argument::Kind::EdgeArray, stmt.index, ir::kTargets}), name);
        iteration(stmt);
      });
}

void BodyWriter::iteration(const ir::Stmt& loop) {
  if (target_.counts && (loop.kind == Kind::Near || loop.kind == Kind::On)) out_.line("++visits;");
  labelled(loop.label + 1, [&] { block(loop.body); });
}

void BodyWriter::labelled(int label, const Body& body) {
  if (variation_.diverges(label)) {
    masked(label, new_mask("active", mask()), body);
  } else {
    body();
  }
  if (jumps_.contains(label)) out_.line("{}:;", jumps_[label]);
}

void BodyWriter::masked(int label, const std::string& mask, const Body& body) {
  levels_.push_back({label, mask});
  const std::string outer = std::exchange(expressions_.active_lanes, mask);
  body();
  expressions_.active_lanes = outer;
  levels_.pop_back();
}

const std::string& BodyWriter::jump(int label) {
  if (!jumps_.contains(label)) jumps_[label] = signature_.names.fresh("end");
  return jumps_[label];
}

std::string BodyWriter::new_mask(const char* name, const std::string& value) {
  std::string fresh = signature_.names.fresh(name);
  out_.line("int{} {} = {};", lanes_, fresh, value);
  return fresh;
}

}  // namespace absim::codegen
