#include "frontend/lower/main_calls.h"

#include <fmt/format.h>

#include <algorithm>

#include "frontend/lower/schedule.h"

namespace absim::frontend {
namespace {

using Kind = ir::Stmt::Kind;

/// `entered` has the recursive functions that have been looked into.
bool populates(const ir::Program& program, std::span<const ir::Stmt> block,
               std::set<int>& entered) {
  bool found = false;
  ir::walk_block(block, [&](const ir::Stmt& stmt) {
    found |= stmt.kind == Kind::Add || stmt.kind == Kind::Create || stmt.kind == Kind::Load;
    if (stmt.kind == Kind::Call && entered.insert(stmt.index).second)
      found |= populates(program, program.functions[stmt.index].body, entered);
  });
  return found;
}

}  // namespace

bool MainCalls::lower(const ast::Stmt& stmt) {
  if (stmt.kind != ast::Stmt::Kind::Evaluate) return false;
  const ast::Expr& call = stmt.exprs[0];
  const std::vector<const ast::Function*> functions = main_.symbols.functions(call.name.text);
  if (call.kind != ast::Expr::Kind::Call || !call.operands.empty() || functions.size() != 1 ||
      !is_step_function(*functions[0]))
    return false;

  attempt([&] {
    main_.program().called.push_back(lower_entry(main_.symbols, {call.name}));
    main_.add({.kind = Kind::Run, .index = static_cast<int>(calls_.size())});
    calls_.push_back(call.name);
  });
  return true;
}

void MainCalls::put_off_early_calls() {
  ir::Block& body = main_.function().body;
  const auto is_call = [](const ir::Stmt& stmt) { return stmt.kind == Kind::Run; };
  const auto populated = std::find_if(body.rbegin(), body.rend(), [&](const ir::Stmt& stmt) {
                           std::set<int> entered;
                           return populates(main_.program(), {&stmt, 1}, entered);
                         }).base();
  const auto next_call = std::find_if(populated, body.end(), is_call);
  for (auto early = std::stable_partition(body.begin(), next_call, std::not_fn(is_call));
       early != next_call; ++early) {
    const ast::Name& name = calls_[early->index];
    main_.symbols.diagnostics.warn(
        name.range,
        fmt::format("'{}' is put off until main has made all its agents and places", name.text),
        "call it below the last 'add', 'create' or 'load'");
  }
}

}  // namespace absim::frontend
