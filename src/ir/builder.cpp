#include "ir/builder.h"

#include <utility>

namespace absim::ir {

using Kind = Stmt::Kind;

void Builder::add(Stmt stmt) {
  ++statements_;
  block_->push_back(std::move(stmt));
}

void Builder::splice(Block block) {
  for (Stmt& stmt : block) block_->push_back(std::move(stmt));
}

Expr Builder::variable(Variable variable) {
  Node node{.op = variable.length > 0 ? Op::Element : Op::Variable,
            .type = variable.type,
            .index = static_cast<int>(function_.variables.size())};
  if (variable.length > 0) node.operands = {integer(0)};
  function_.variables.push_back(std::move(variable));
  return make(std::move(node));
}

Expr Builder::declare(Variable variable) {
  Expr storage = this->variable(std::move(variable));
  add({.kind = Kind::Declare, .variable = storage->index});
  return storage;
}

Expr Builder::declare(const std::string& name, const Expr& value) {
  Expr storage = variable({name, value->type});
  add({.kind = Kind::Declare, .variable = storage->index, .args = {value}});
  return storage;
}

Expr Builder::let(const std::string& name, const Expr& value) {
  return value->is_invariant ? value : declare(name, value);
}

Expr Builder::share(const Expr& value, const std::string& name) {
  const bool own_member =
      value->op == Op::Member && value->operands[0]->op == Op::Row && value->size == 3;
  return value->size == 1 || value->is_invariant || own_member ? value : declare(name, value);
}

void Builder::assign(const Expr& target, const Expr& value) {
  add({.kind = Kind::Assign, .args = {target, value}});
}

void Builder::copy(const Expr& target, const Expr& source, int length) {
  if (length == 1) return assign(target, source);
  count("i", integer(0), integer(length), [&](const Iteration& i) {
    assign(advance(target, i.variable), advance(source, i.variable));
  });
}

void Builder::when(const Expr& condition, const Body& then, const Body& otherwise) {
  Block first = capture(then);
  branch(condition, std::move(first), otherwise ? capture(otherwise) : Block{});
}

void Builder::branch(const Expr& condition, Block then, Block otherwise) {
  if (is_literal(condition)) return splice(std::move(is_literal(condition, 0) ? otherwise : then));
  add({.kind = Kind::If,
       .args = {condition},
       .body = std::move(then),
       .otherwise = std::move(otherwise)});
}

void Builder::scope(const std::function<void(int)>& body) {
  const int label = function_.labels++;
  Block block = capture([&] { body(label); });
  const auto leaves = [&](const Stmt& s) { return s.kind == Kind::Leave && s.label == label; };
  if (!block.empty() && leaves(block.back())) block.pop_back();
  bool left = false;
  walk_block(block, [&](const Stmt& stmt) { left = left || leaves(stmt); });
  if (!left) return splice(std::move(block));
  add({.kind = Kind::Scope, .label = label, .body = std::move(block)});
}

void Builder::leave(int label) { add({.kind = Kind::Leave, .label = label}); }

void Builder::leave_if(const Expr& condition, int label) {
  when(condition, [&] { leave(label); });
}

void Builder::loop(Stmt header, const std::string& name, const LoopBody& body) {
  header.label = function_.labels;
  function_.labels += 2;
  Expr counter;
  if (header.kind != Kind::Loop) {
    counter = variable({name, Scalar::Int});
    header.variable = counter->index;
  }
  ++loops_;
  header.body = capture([&] { body({counter, header.label, header.label + 1}); });
  --loops_;
  add(std::move(header));
}

void Builder::count(const std::string& name, const Expr& begin, const Expr& end,
                    const LoopBody& body) {
  loop({.kind = Kind::For, .args = {begin, let(name + "_end", end)}}, name, body);
}

Block Builder::capture(const Body& body) {
  struct Restore {
    Block*& slot;
    Block* outer;
    ~Restore() { slot = outer; }
  };
  Block block;
  const Restore restore{block_, std::exchange(block_, &block)};
  body();
  return block;
}

}  // namespace absim::ir
