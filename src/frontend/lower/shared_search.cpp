#include "frontend/lower/shared_search.h"

#include <algorithm>
#include <optional>

#include "support/format.h"

namespace absim::frontend {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

constexpr size_t kMostColumns = 4;

int reads_of(int variable, std::span<const ir::Stmt> block) {
  int reads = 0;
  ir::walk_block(block, [&](const ir::Stmt& stmt) {
    for (const Expr& arg : std::span(stmt.args).subspan(
             stmt.kind == Kind::Assign && stmt.args[0]->op == Op::Variable ? 1 : 0))
      ir::walk(arg, [&](const ir::Node& node) {
        reads += node.op == Op::Variable && node.index == variable ? 1 : 0;
      });
  });
  return reads;
}

/// The variables that a loop sets for the rest of the function. Nothing unless it is a search that
/// does no more than that.
std::optional<std::set<int>> findings_of(const ir::Stmt& loop, const ir::Function& function) {
  const std::span whole(&loop, 1);
  bool is_search = false;
  bool has_effects = false;
  std::set<int> labels;
  std::set<int> own;
  std::set<int> assigned;
  ir::walk_block(whole, [&](const ir::Stmt& stmt) {
    is_search |= stmt.kind == Kind::Near || stmt.kind == Kind::On || stmt.locates() ||
                 stmt.follows_own_edges();
    has_effects |= stmt.kind == Kind::Append || stmt.kind == Kind::Remove ||
                   (stmt.kind == Kind::Leave && !labels.contains(stmt.label));
    if (stmt.is_loop() || stmt.kind == Kind::Scope) labels.insert(stmt.label);
    if (stmt.is_loop()) labels.insert(stmt.label + 1);
    own.insert(stmt.variable);
    if (stmt.kind != Kind::Assign ||
        (stmt.args[0]->op != Op::Result && own.contains(stmt.args[0]->index)))
      return;
    has_effects |= stmt.args[0]->op != Op::Variable;
    assigned.insert(stmt.args[0]->index);
  });
  if (!is_search || has_effects) return std::nullopt;
  std::erase_if(assigned, [&](int variable) {
    return reads_of(variable, function.body) == reads_of(variable, whole);
  });
  return assigned;
}

class SearchSharing {
 public:
  SearchSharing(Symbols& symbols, ir::Step& asking, const ir::Step& answered)
      : symbols_(symbols), asking_(asking), whole_(answered.code) {}

  std::map<int, Expr> kept;

  /// The two blocks are alike for as far as the first goes.
  void share(ir::Block& asking, ir::Block& answered) {
    for (size_t i = asking.size(); i-- > 0;) {
      if (!asking[i].is_loop()) {
        share(asking[i].body, answered[i].body);
        share(asking[i].otherwise, answered[i].otherwise);
        continue;
      }
      const std::optional<std::set<int>> findings = findings_of(answered[i], whole_);
      if (!findings || kept.size() + findings->size() > kMostColumns) continue;
      const auto at = static_cast<ptrdiff_t>(i);
      answered.erase(answered.begin() + at);
      for (const int variable : *findings) {
        const auto [saving, loading] = through_column(variable);
        asking.insert(asking.begin() + at + 1, saving);
        answered.insert(answered.begin() + at, loading);
      }
    }
  }

 private:
  std::pair<ir::Stmt, ir::Stmt> through_column(int variable) {
    const Scalar type = whole_.variables[variable].type;
    const int column =
        symbols_.column(asking_.population,
                        {fmt::format("_found.{}.{}", kept.size(), static_cast<int>(type)), type});
    const Expr found = ir::make({.op = Op::Variable, .type = type, .index = variable});
    kept[column] = ir::make({.op = Op::Variable,
                             .type = type,
                             .index = static_cast<int>(asking_.code.variables.size())});
    asking_.code.variables.push_back({"found", type});
    return {{.kind = Kind::Assign, .args = {kept[column], found}},
            {.kind = Kind::Assign,
             .args = {found, ir::member(asking_.population, column, type, ir::builtin(Op::Row))}}};
  }

  Symbols& symbols_;
  ir::Step& asking_;
  const ir::Function whole_;  // before any loop has gone
};

}  // namespace

std::map<int, Expr> share_searches(Symbols& symbols, ir::Step& asking, ir::Step& answered) {
  SearchSharing sharing(symbols, asking, answered);
  sharing.share(asking.code.body, answered.code.body);
  for (const auto& [column, variable] : sharing.kept)
    asking.code.body.insert(asking.code.body.begin(),
                            {.kind = Kind::Declare, .variable = variable->index});
  return sharing.kept;
}

}  // namespace absim::frontend
