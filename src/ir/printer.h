// The IR as text, for `absim compile --emit ir` and for tests. docs/ir.md explains the notation.
#pragma once

#include <string>

#include "ir/program.h"

namespace absim::ir {

std::string print(const Program& program);
std::string print(const Program& program, const Step& step);

/// Two invariants of one program print alike only if they are the same.
std::string print(const Program& program, const Expr& invariant);

}  // namespace absim::ir
