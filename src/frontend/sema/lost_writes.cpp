#include "frontend/sema/lost_writes.h"

#include <algorithm>

#include "support/error.h"

namespace absim::frontend {
namespace {

using ExprKind = ast::Expr::Kind;
using StmtKind = ast::Stmt::Kind;

/// A local variable or a part of one. The path names members, as in ".pos.x.", and leaves out
/// indices.
struct Part {
  const ast::Variable* variable = nullptr;
  std::string path = ".";

  bool operator<(const Part& other) const {
    return std::tie(variable, path) < std::tie(other.variable, other.path);
  }
};

/// The parts whose present value may still be read.
using Live = std::set<Part>;

bool is_access(const ast::Expr& expr) {
  return expr.kind == ExprKind::Member || expr.kind == ExprKind::Index;
}

const ast::Expr& root_of(const ast::Expr& expr) {
  return is_access(expr) ? root_of(expr.operands[0]) : expr;
}

/// Liveness analysis of one function: its statements are walked backwards.
class LostWrites {
 public:
  LostWrites(Symbols& symbols, const ast::Function& function)
      : symbols_(symbols), function_(function) {
    Scope scope;
    // Assigning to `in` has a warning of its own, and `out` is always kept.
    for (size_t i = function.out.text.empty() ? 0 : 1; i < function.parameters.size(); ++i)
      scope[function.parameters[i].name.text] = &function.parameters[i];
    resolve(function.body, scope);
  }

  void warn() {
    before(function_.body, {});
    for (const auto& [stmt, is_read] : assignments_) {
      const ast::Variable& variable = *part_of(stmt->exprs[0]).variable;
      const std::string cure = is_read ? "" : cure_for(variable, stmt->exprs[0]);
      if (cure.empty()) continue;
      symbols_.diagnostics.warn(
          stmt->exprs[0].range,
          fmt::format("this changes only '{}', a copy that is not read again", variable.name.text),
          cure);
    }
  }

 private:
  using Scope = std::map<std::string, const ast::Variable*>;

  struct Loop {
    Live after;
    Live next;
  };

  void resolve(const ast::Expr& expr, const Scope& scope) {
    if (expr.kind == ExprKind::Variable && scope.contains(expr.name.text))
      variables_[&expr] = scope.at(expr.name.text);
    for (const ast::Expr& operand : expr.operands) resolve(operand, scope);
  }

  /// Finds the declaration of each use of a local variable.
  void resolve(std::span<const ast::Stmt> block, Scope scope) {
    for (const ast::Stmt& stmt : block) {
      for (const ast::Expr& expr : stmt.exprs) resolve(expr, scope);
      if (!stmt.variable) {
        if (stmt.kind == StmtKind::Block) resolve(stmt.body, scope);
        for (size_t i = 0; stmt.kind != StmtKind::Block && i < stmt.body.size(); ++i)
          resolve({&stmt.body[i], 1}, scope);
      } else if (stmt.kind == StmtKind::For) {
        sources_[&*stmt.variable] = stmt.exprs.data();
        Scope inner = scope;
        inner[stmt.variable->name.text] = &*stmt.variable;
        resolve(stmt.body, inner);
      } else {
        if (stmt.variable->value) resolve(*stmt.variable->value, scope);
        scope[stmt.variable->name.text] = &*stmt.variable;
      }
    }
  }

  Part part_of(const ast::Expr& expr) const {
    if (!is_access(expr)) return {variables_.contains(&expr) ? variables_.at(&expr) : nullptr};
    Part part = part_of(expr.operands[0]);
    if (expr.kind == ExprKind::Member) part.path += expr.name.text + ".";
    return part;
  }

  /// Adds what an expression reads. With `indices_only`, it is the target of an assignment.
  void read(const ast::Expr& expr, Live& live, bool indices_only = false) const {
    if (const Part part = part_of(expr); part.variable != nullptr && !indices_only)
      live.insert(part);
    for (size_t i = 0; i < expr.operands.size(); ++i)
      read(expr.operands[i], live, i == 0 && is_access(expr));
  }

  static void forget(const ast::Variable& variable, Live& live) {
    std::erase_if(live, [&](const Part& part) { return part.variable == &variable; });
  }

  Live before(std::span<const ast::Stmt> block, Live live) {
    for (auto stmt = block.rbegin(); stmt != block.rend(); ++stmt) live = before(*stmt, live);
    return live;
  }

  Live before(const ast::Stmt& stmt, Live live) {
    switch (stmt.kind) {
      case StmtKind::Assign: return before_assignment(stmt, live);
      case StmtKind::While:
      case StmtKind::For: return before_loop(stmt, live);
      case StmtKind::Break: return loops_.back().after;
      case StmtKind::Continue: return loops_.back().next;
      case StmtKind::Block: return before(stmt.body, live);
      case StmtKind::Return: live.clear(); break;
      case StmtKind::If: {
        Live otherwise = before(std::span(stmt.body).subspan(1), live);
        live = before(stmt.body[0], live);
        live.merge(otherwise);
        break;
      }
      default: break;
    }
    if (stmt.variable) forget(*stmt.variable, live);
    if (stmt.variable && stmt.variable->value) read(*stmt.variable->value, live);
    for (const ast::Expr& expr : stmt.exprs) read(expr, live);
    return live;
  }

  Live before_assignment(const ast::Stmt& stmt, Live live) {
    const Part target = part_of(stmt.exprs[0]);
    const auto overlaps = [&](const Part& part) {
      return part.variable == target.variable &&
             (part.path.starts_with(target.path) || target.path.starts_with(part.path));
    };
    const bool is_read = target.variable == nullptr || std::ranges::any_of(live, overlaps);
    if (target.variable != nullptr) assignments_[&stmt] |= is_read;
    read(stmt.exprs[0], live, true);
    Live sources;
    read(stmt.exprs[1], sources);
    // In `a.n = a.n + 1`, the read is only as useful as the assignment.
    if (!is_read) std::erase_if(sources, overlaps);
    live.merge(sources);
    return live;
  }

  Live before_loop(const ast::Stmt& stmt, const Live& after) {
    // What earlier visits have found stays, which keeps nested loops from taking exponential time.
    Live& head = heads_[&stmt];
    head.insert(after.begin(), after.end());
    read(stmt.exprs[0], head);
    for (size_t size = SIZE_MAX; std::exchange(size, head.size()) != head.size();) {
      loops_.push_back({after, head});
      Live start = before(stmt.body, head);
      loops_.pop_back();
      if (stmt.variable) forget(*stmt.variable, start);
      head.merge(start);
    }
    return head;
  }

  std::string text_of(const ast::Expr& expr) const {
    return symbols_.program.source.text.substr(expr.range.begin, expr.range.end - expr.range.begin);
  }

  /// What to write instead. Empty for a variable that is nobody's copy.
  std::string cure_for(const ast::Variable& variable, const ast::Expr& target) const {
    const std::string& name = variable.name.text;
    const std::string& type = variable.type.text;
    const std::string member = text_of(target).substr(
        std::min<size_t>(root_of(target).range.end - target.range.begin, text_of(target).size()));
    const bool is_item = sources_.contains(&variable);
    const ast::Expr* source =
        is_item ? sources_.at(&variable) : (variable.value ? &*variable.value : nullptr);
    const bool is_parameter = std::ranges::any_of(
        function_.parameters, [&](const ast::Variable& p) { return &p == &variable; });
    if (is_parameter && function_.kind == ast::Function::Kind::Handler && !symbols_.program.events)
      return fmt::format("to pass the message on, write 'send(receiver, {})' after this", name);
    if (is_parameter && function_.kind == ast::Function::Kind::Handler)
      return fmt::format("to pass the event on, write 'send(place, delay, {})' after this", name);
    if (is_parameter) {
      return fmt::format("arguments are copies: return '{}', and call this as 'x = {}(x)'", name,
                         function_.name.text);
    }
    if (source == nullptr) return "";
    const TypePtr declared = symbols_.type(variable.type);
    if (root_of(*source).kind == ExprKind::Variable && !is_item) {
      const std::string original = root_of(*source).name.text;
      const bool is_in =
          !function_.out.text.empty() && original == function_.parameters[0].name.text;
      // A plain number that starts as another is seldom meant to change it.
      if (!is_access(*source) && declared->is_scalar() && !variable.is_array) return "";
      const auto from = variables_.find(&root_of(*source));
      if (from != variables_.end() && sources_.contains(from->second))
        return cure_for(*from->second, *source);
      return fmt::format("write '{}{} = {};' after this", is_in ? function_.out.text : original,
                         text_of(*source).substr(root_of(*source).range.end - source->range.begin),
                         name);
    }
    const bool is_query = is_item && source->kind == ExprKind::Call;
    if (declared->population >= 0 && (is_query || source->name.text == "place_at")) {
      return fmt::format(
          "only its own step function can change {0}: write 'step f({1} in -> out)', and set "
          "'out{2}' there; or call 'add_to({3}{2}, ...)', or send it a message",
          declared->kind == TypeKind::Place ? "a place" : "an agent", type, member, name);
    }
    if (is_item && source->kind != ExprKind::Binary)
      return fmt::format("loop over the indices, and assign to '{}[i]{}'", text_of(*source),
                         member);
    if (root_of(*source).name.text == "place_at" && is_access(*source))
      return "only its own step function can change a place";
    if (!declared->is_record()) return "";
    if (declared->population >= 0 && source->kind == ExprKind::Call &&
        source->name.text.ends_with("_of"))
      return fmt::format("call 'add_to({}{}, ...)', or send it a message", name, member);
    return fmt::format("change '{}' before it is added, sent or stored", name);
  }

  Symbols& symbols_;
  const ast::Function& function_;
  std::map<const ast::Expr*, const ast::Variable*> variables_;
  std::map<const ast::Variable*, const ast::Expr*> sources_;  // what each loop variable runs over
  std::map<const ast::Stmt*, bool> assignments_;              // whether the value is read
  std::map<const ast::Stmt*, Live> heads_;                    // of loops
  std::vector<Loop> loops_;
};

}  // namespace

void warn_of_lost_writes(Symbols& symbols) {
  for (const ast::Function& function : symbols.syntax.functions)
    LostWrites(symbols, function).warn();
}

}  // namespace absim::frontend
