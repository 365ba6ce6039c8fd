// Lowers `main`, and through its `simulate` the schedule of a timestep.
#pragma once

#include <optional>

#include "frontend/lower/conflicts.h"
#include "frontend/lower/main_calls.h"
#include "frontend/lower/schedule.h"

namespace absim::frontend {

/// Each public member is a pass, and they run in this order. The later ones do nothing if the first
/// has found no `simulate`.
class MainLowering {
 public:
  explicit MainLowering(Symbols& symbols)
      : symbols_(symbols), lowering_(symbols, symbols.program.main, Context::Setup) {}

  void lower_setup();
  void lower_step_functions();
  void lower_merges();
  void lower_conflicts();
  void lower_events();
  void lower_finish();

 private:
  void lower_all_but_conflicts(std::span<const ast::Stmt> statements);
  void lower_timestep_count(const ast::Expr& expr);

  Symbols& symbols_;
  FunctionLowering lowering_;
  MainCalls calls_{lowering_};
  const ast::Stmt* simulate_ = nullptr;
  const ast::Stmt* conflicts_ = nullptr;
  std::span<const ast::Stmt> finish_;
  MainVariables repeat_variables_;
  std::optional<ConflictRule> rule_;
};

}  // namespace absim::frontend
