// The one question that the front end asks about a run.
#pragma once

#include "ir/program.h"

namespace absim::frontend {

/// A few values decide the form of a program and not only its arithmetic: the length of an array
/// that is a member or a local variable, the reach of a stencil, whether the space wraps, and the
/// device of a step function. If one of those depends on a param or an input, the front end asks.
class StaticValues {
 public:
  virtual ~StaticValues() = default;

  /// `so_far` holds the definitions that the invariant depends on.
  virtual ir::Cell value_of(const ir::Program& so_far, const ir::Expr& invariant) = 0;
};

}  // namespace absim::frontend
