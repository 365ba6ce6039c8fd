#include "analysis/effects.h"

#include <algorithm>
#include <cmath>

namespace absim::analysis {
namespace {

using Kind = ir::Stmt::Kind;

void note_statement(const ir::Program& program, const ir::Step& step, const ir::Stmt& stmt,
                    Effects& effects) {
  effects.has_near |= stmt.kind == Kind::Near;
  effects.has_on |= stmt.kind == Kind::On;
  effects.has_locate |= stmt.kind == Kind::Locate;
  effects.locates_vertices |= stmt.kind == Kind::LocateVertex;
  effects.locates_edges |= stmt.kind == Kind::LocateEdges;
  effects.has_checks |= stmt.kind == Kind::Check;
  effects.removes |= stmt.kind == Kind::Remove;
  if (stmt.is_stencil()) effects.stencils.insert(stmt.index);
  if (stmt.kind == Kind::Near || stmt.kind == Kind::On || stmt.kind == Kind::Locate) {
    effects.neighbour_reads.try_emplace(stmt.index);
  } else if (stmt.kind == Kind::Fetch) {
    effects.distant_reads.try_emplace(stmt.index);
  } else if (stmt.kind == Kind::Append) {
    effects.has_mail |= program.outboxes[stmt.index].mail.has_value();
    effects.outboxes.insert(stmt.index);
    if (const int born = program.outboxes[stmt.index].population; born >= 0)
      effects.born.insert(born);
  } else if (stmt.kind == Kind::Declare) {
    const ir::Variable& variable = step.code.variables[stmt.variable];
    effects.array_bytes += variable.length * size_of(variable.type);
  }
}

bool intersect(const std::set<int>& a, const std::set<int>& b) {
  return std::ranges::any_of(a, [&](int column) { return b.contains(column); });
}

}  // namespace

Effects effects_of(const ir::Program& program, const ir::Step& step) {
  Effects effects{.population = step.population, .has_mail = step.inbox >= 0};
  ir::walk_block(step.code.body,
                 [&](const ir::Stmt& stmt) { note_statement(program, step, stmt, effects); });
  ir::walk_nodes(step.code.body, [&](const ir::Node& node) {
    if (node.op == ir::Op::Global) effects.globals.insert(node.index);
    if (node.op == ir::Op::Network) effects.edge_arrays.emplace(node.index, node.column);
    if (node.op == ir::Op::Result) effects.writes.insert(node.column);
    if (node.op == ir::Op::Distant) effects.distant_reads[node.index].insert(node.column);
    if (node.op == ir::Op::Roster) effects.rosters.insert(node.index);
    if (node.op != ir::Op::Member) return;
    const bool is_own = node.operands[0]->op == ir::Op::Row;
    (is_own ? effects.reads : effects.neighbour_reads[node.index]).insert(node.column);
  });
  const int position = program.populations[step.population].position;
  for (int axis = 0; position >= 0 && axis < program.space.dimensions; ++axis) {
    effects.moves |= effects.writes.contains(position + axis);
  }
  return effects;
}

bool may_overlap(const Effects& earlier, const Effects& later) {
  const auto touches = [&](int population) {
    return later.population == population || later.neighbour_reads.contains(population);
  };
  if (earlier.interacts() || later.interacts()) return false;
  if (std::ranges::any_of(earlier.born, touches)) return false;
  if (earlier.removes && touches(earlier.population)) return false;
  const auto seen = later.neighbour_reads.find(earlier.population);
  if (seen != later.neighbour_reads.end() &&
      (earlier.moves || intersect(earlier.writes, seen->second)))
    return false;
  return later.population != earlier.population ||
         !(intersect(earlier.writes, later.reads) || intersect(earlier.writes, later.writes));
}

bool may_start_before(const ir::Program& program, const ir::Function& sequential,
                      const Effects& later) {
  bool is_untouched = true;
  const auto note_written = [&](const ir::Expr& storage) {
    ir::walk(storage, [&](const ir::Node& node) {
      is_untouched &= node.op != ir::Op::Global || !later.globals.contains(node.index);
    });
  };
  const auto note_survey = [&](const ir::Survey& survey) {
    for (const auto& entry : survey.steps) {
      const Effects effects = effects_of(program, program.steps[entry.second]);
      is_untouched &= !effects.looks_around() && !effects.interacts();  // it might sort the agents
    }
  };
  std::set<int> called;
  for (std::vector<const ir::Function*> pending = {&sequential}; !pending.empty();) {
    const ir::Block& body = pending.back()->body;
    pending.pop_back();
    ir::walk_block(body, [&](const ir::Stmt& stmt) {
      is_untouched &=
          stmt.kind != Kind::Add && stmt.kind != Kind::Create && stmt.kind != Kind::Load;
      if (stmt.kind == Kind::Assign) note_written(stmt.args[0]);
      if (stmt.kind == Kind::Survey) note_survey(program.surveys[stmt.index]);
      if (stmt.kind != Kind::Call) return;
      std::ranges::for_each(stmt.args, note_written);
      if (called.insert(stmt.index).second) pending.push_back(&program.functions[stmt.index]);
    });
  }
  return is_untouched;
}

std::vector<std::vector<int>> waves_of(const ir::Program& program) {
  std::vector<std::vector<int>> waves;
  std::vector<Effects> open;  // of the last wave, while it can grow
  std::vector<int> passed;    // the sequential steps since it began
  for (const ir::Stage& stage : program.stages) {
    if (stage.kind == ir::Stage::Kind::Sequential) {
      passed.push_back(stage.index);
      continue;
    }
    if (stage.kind != ir::Stage::Kind::Step) {
      open.clear();
      if (stage.kind == ir::Stage::Kind::Conflicts && program.conflicts)
        waves.insert(waves.end(), {{program.conflicts->judge}, {program.conflicts->roll_back}});
      continue;
    }
    const Effects effects = effects_of(program, program.steps[stage.index]);
    const auto overlaps = [&](const Effects& earlier) { return may_overlap(earlier, effects); };
    const auto passes = [&](int function) {
      return may_start_before(program, program.functions[function], effects);
    };
    if (open.empty() || !std::ranges::all_of(open, overlaps) ||
        !std::ranges::all_of(passed, passes)) {
      open.clear();
      passed.clear();
      waves.emplace_back();
    }
    open.push_back(effects);
    waves.back().push_back(stage.index);
    if (stage.handles_messages) open.clear();
  }
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.mail && outbox.mail->fold == ir::Mail::Fold::None)
      waves.push_back({outbox.mail->step});
  }
  return waves;
}

}  // namespace absim::analysis
