// Random draws. Each takes the next number of its agent's own stream.
#pragma once

#include "frontend/lower/builtin_call.h"

namespace absim::frontend {

/// A float in [0, 1); with `last`, an int from 0 to that.
Expr draw(Call& call, const Expr& last = nullptr);

/// A float in [0, 1) that can be compared with a small probability. In single precision `draw` is a
/// multiple of 2^-23, so this adds further digits where it is near 0.
Expr draw_finely(Call& call);

/// The same for 1 minus a draw, which is in (0, 1].
Expr draw_complement_finely(Call& call);

/// Faults unless the condition holds. The `message` has {} for the `value` of that argument.
void require_argument(Call& call, size_t argument, const Expr& condition,
                      const std::string& message, const Expr& value);

// With a mean of 1, and with a mean of 0 and a deviation of 1.
Expr draw_exponential(Call& call);
Expr draw_normal(Call& call);

}  // namespace absim::frontend
