#include "ir/verifier.h"

#include <algorithm>

namespace absim::ir {
namespace {

using Kind = Stmt::Kind;

struct Violation {
  std::string rule;
};

void require(bool holds, const char* rule) {
  if (!holds) throw Violation{rule};
}

template <typename Items>
const auto& item(const Items& items, int index, const char* rule) {
  require(index >= 0 && index < std::ssize(items), rule);
  return items[index];
}

size_t operand_count(Op op) {
  if (op == Op::Select) return 3;
  const bool is_unary = op == Op::Convert || op == Op::Not || op == Op::Negate ||
                        (op >= Op::Popcount && op <= Op::Tanh);
  return is_unary ? 1 : 2;
}

void verify_operation(const Node& node) {
  const std::vector<Expr>& in = node.operands;
  require(in.size() == operand_count(node.op), "an operation has the wrong number of operands");
  if (node.op == Op::Convert) return;
  const Scalar type = in.back()->type;
  const bool selects = node.op == Op::Select;
  require(!selects || in[0]->type == Scalar::Bool, "a condition is not a bool");
  require(in[selects ? 1 : 0]->type == type, "the operands of an operation differ in type");
  const bool compares = node.op >= Op::Less && node.op <= Op::InRange;
  require(node.type == (compares ? Scalar::Bool : type), "an operation has the wrong type");
  require(node.op < Op::Abs || is_real(type), "a function of floats is given an integer");
}

/// One function, or one definition of the prologue.
class FunctionVerifier {
 public:
  /// `step` is null for host code.
  FunctionVerifier(const Program& program, const Function& function, const Step* step)
      : program_(program),
        function_(function),
        step_(step),
        is_visible_(function.variables.size()) {
    for (const int parameter : function.parameters) is_visible_[parameter] = true;
  }

  /// The variables of the outermost block stay visible afterwards.
  void body() {
    for (const Stmt& stmt : function_.body) statement(stmt);
  }

  void expression(const Expr& expr) {
    require(expr != nullptr, "an expression is missing");
    for (const Expr& operand : expr->operands) expression(operand);
    if (is_computed(expr->op)) return verify_operation(*expr);
    require(declared_type(*expr) == expr->type, "storage is used as another type than it has");
  }

 private:
  Scalar declared_type(const Node& node) const {
    switch (node.op) {
      case Op::Constant:
        return item(program_.constants, node.index, "there is no such constant").type;
      case Op::Global: return item(program_.globals, node.index, "there is no such global").type;
      case Op::Network:
        if (node.column != kVertices)
          item(program_.space.networks, network_of(node.index), "there is no such network");
        return node.column < 0 ? Scalar::Int : node.type;
      case Op::Variable:
      case Op::Element: {
        const Variable& variable =
            item(function_.variables, node.index, "there is no such variable");
        require(is_visible_[node.index], "a variable is used outside its block");
        require((variable.length > 0) == (node.op == Op::Element),
                "an array is taken for a scalar, or a scalar for an array");
        return variable.type;
      }
      case Op::Member:
      case Op::Distant:
      case Op::Result: {
        require(step_ != nullptr, "host code reads or writes a member");
        const int population = node.op == Op::Result ? step_->population : node.index;
        return item(item(program_.populations, population, "there is no such population").columns,
                    node.column, "there is no such column")
            .type;
      }
      case Op::Inbox:
        require(step_ != nullptr && step_->inbox == node.index,
                "messages are read outside their handler");
        return node.column < 0 ? Scalar::Int
                               : item(program_.outboxes[node.index].columns, node.column,
                                      "there is no such column")
                                     .type;
      case Op::Roster:
        item(program_.rosters, node.index, "there is no such roster");
        return Scalar::Long;
      default: return node.type;
    }
  }

  void block(const Block& statements) {
    for (const Stmt& stmt : statements) statement(stmt);
    for (const Stmt& stmt : statements) {
      if (stmt.variable >= 0) is_visible_[stmt.variable] = false;
    }
  }

  void statement(const Stmt& stmt) {
    const bool is_for_steps = stmt.kind >= Kind::Near && stmt.kind <= Kind::Remove;
    require(step_ != nullptr || !is_for_steps, "host code holds a statement of a step function's");
    require(step_ == nullptr || stmt.kind < Kind::Call,
            "a step function holds a statement of the host's");
    for (const Expr& arg : stmt.args) expression(arg);
    operands(stmt);

    const size_t outer_labels = labels_.size();
    if (stmt.kind == Kind::Scope || stmt.is_loop()) labels_.push_back(stmt.label);
    if (stmt.is_loop()) labels_.push_back(stmt.label + 1);
    if (stmt.variable >= 0) {
      item(function_.variables, stmt.variable, "there is no such variable");
      is_visible_[stmt.variable] = true;
    }
    block(stmt.body);
    block(stmt.otherwise);
    if (stmt.is_loop() && stmt.variable >= 0) is_visible_[stmt.variable] = false;
    labels_.resize(outer_labels);
  }

  void operands(const Stmt& stmt) const {
    const std::vector<Expr>& args = stmt.args;
    switch (stmt.kind) {
      case Kind::Declare:
        return require(
            args.empty() ||
                args[0]->type ==
                    item(function_.variables, stmt.variable, "there is no such variable").type,
            "a variable starts as another type than it has");
      case Kind::Assign:
        require(args.size() == 2 && ((args[0]->op >= Op::Variable && args[0]->op <= Op::Global) ||
                                     args[0]->op == Op::Result),
                "the target of an assignment cannot be assigned");
        require(args[0]->type == args[1]->type, "the sides of an assignment differ in type");
        return require(args[0]->op != Op::Global ||
                           (step_ == nullptr && !program_.globals[args[0]->index].is_constant),
                       "a global is assigned that cannot change here");
      case Kind::If:
        return require(args.size() == 1 && args[0]->type == Scalar::Bool,
                       "a condition is not a bool");
      case Kind::Check:
        require(args.size() == 3 && args[0]->type == Scalar::Bool, "a condition is not a bool");
        return require(
            item(program_.faults, stmt.index, "there is no such fault").type == args[1]->type,
            "a fault is given a value of another type");
      case Kind::Leave:
        return require(std::ranges::count(labels_, stmt.label) > 0,
                       "a Leave is outside its construct");
      case Kind::For:
        return require(
            args.size() == 2 && args[0]->type == Scalar::Int && args[1]->type == Scalar::Int,
            "the bounds of a loop are not ints");
      case Kind::Near:
        require(!stmt.body.empty() && stmt.body.back().kind == Kind::If,
                "a Near loop does not end in its test of the distance");
        [[fallthrough]];
      case Kind::On:
        return require(
            item(program_.populations, stmt.index, "there is no such population").has_position(),
            "a loop searches a type that has no position");
      case Kind::Append:
      case Kind::Send:
        return require(
            item(program_.outboxes, stmt.index, "there is no such outbox").columns.size() ==
                args.size(),
            "a row does not fit its outbox");
      default: return;
    }
  }

  const Program& program_;
  const Function& function_;
  const Step* step_;
  std::vector<bool> is_visible_;
  std::vector<int> labels_;
};

void verify_definition(const Program& program, int index) {
  const Definition& definition = program.prologue[index];
  FunctionVerifier verifier(program, definition.code, nullptr);
  verifier.body();
  for (const Expr& value : definition.values) verifier.expression(value);
  for (const int needed : program.dependencies(definition))
    require(needed >= 0 && needed < index, "a definition reads what is not yet defined");
}

}  // namespace

std::string first_violation(const Program& program) {
  std::string where = "the prologue";
  try {
    for (const Constant& constant : program.constants)
      item(program.prologue, constant.definition, "a constant has no definition");
    for (int index = 0; index < std::ssize(program.prologue); ++index)
      verify_definition(program, index);
    const auto verify = [&](const Function& function, const Step* step) {
      where = "'" + function.name + "'";
      FunctionVerifier(program, function, step).body();
    };
    for (const Step& step : program.steps) verify(step.code, &step);
    for (const Function& function : program.functions) verify(function, nullptr);
    verify(program.main, nullptr);
  } catch (const Violation& violation) {
    return violation.rule + ", in " + where;
  }
  return "";
}

}  // namespace absim::ir
