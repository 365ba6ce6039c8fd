// The step functions that main calls before `simulate`.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

class MainCalls {
 public:
  explicit MainCalls(FunctionLowering& main) : main_(main) {}

  /// Lowers a statement of main's outermost block if it calls a step function, and says whether it
  /// does.
  bool lower(const ast::Stmt& stmt);

  /// A step function needs all the agents and places of main. This moves the calls that stand
  /// before the last `add`, `create` or `load` down to the next call after it, or else to the end.
  void put_off_early_calls();

 private:
  FunctionLowering& main_;
  std::vector<ast::Name> calls_;  // in the order of Program::called
};

}  // namespace absim::frontend
