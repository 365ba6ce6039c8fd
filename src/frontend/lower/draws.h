// Random draws. Each takes the next number of its agent's own stream.
#pragma once

#include "frontend/lower/builtin_call.h"

namespace absim::frontend {

/// A float in [0, 1); with `last`, an int from 0 to that.
Expr draw(Call& call, const Expr& last = nullptr);

// With a mean of 1, and with a mean of 0 and a deviation of 1.
Expr draw_exponential(Call& call);
Expr draw_normal(Call& call);

}  // namespace absim::frontend
