// Appends statements to a function; nested constructs are written as nested lambdas.
#pragma once

#include <functional>
#include <string>

#include "ir/function.h"

namespace absim::ir {

class Builder {
 public:
  using Body = std::function<void()>;

  /// What a loop's body needs to know of its loop.
  struct Iteration {
    Expr variable;
    int exit;
    int next;
  };
  using LoopBody = std::function<void(const Iteration&)>;

  explicit Builder(Function& function) : function_(function), block_(&function.body) {}

  Function& function() { return function_; }
  size_t statements() const { return statements_; }
  bool is_in_loop() const { return loops_ > 0; }
  void add(Stmt stmt);
  void splice(Block block);

  /// A variable that the caller's own statement declares. An array gives its first element.
  Expr variable(Variable variable);

  /// Declares a variable that starts as zero, or as `value`.
  Expr declare(Variable variable);
  Expr declare(const std::string& name, const Expr& value);

  /// Names a value so that it is computed here, once. An invariant needs no name.
  Expr let(const std::string& name, const Expr& value);

  /// Like `let`, for a value used more than once, unless it is as cheap as a name.
  Expr share(const Expr& value, const std::string& name = "t");

  void assign(const Expr& target, const Expr& value);
  void copy(const Expr& target, const Expr& source, int length);

  void when(const Expr& condition, const Body& then, const Body& otherwise = {});
  void branch(const Expr& condition, Block then, Block otherwise);
  void scope(const std::function<void(int label)>& body);
  void leave(int label);
  void leave_if(const Expr& condition, int label);

  /// `header` gives the kind of loop and its args.
  void loop(Stmt header, const std::string& name, const LoopBody& body);
  void count(const std::string& name, const Expr& begin, const Expr& end, const LoopBody& body);

  /// The statements that `body` adds, kept aside.
  Block capture(const Body& body);

 private:
  Function& function_;
  Block* block_;
  size_t statements_ = 0;
  int loops_ = 0;  // that enclose the next statement
};

}  // namespace absim::ir
