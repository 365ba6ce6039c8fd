// Checks the rules of the IR that the interpreter and the emitter rely on.
#pragma once

#include <string>

#include "ir/program.h"

namespace absim::ir {

/// The first rule that the program breaks and where, or nothing. The rules are:
/// - Every index names something that exists, and operands have the types of their operation.
/// - A variable is used only inside the block that declares it, and a Leave inside its construct.
/// - Step functions hold no statement of the host's and assign no global; host code holds no
///   statement of a step function's.
/// - A definition reads only the results of earlier ones, and every constant has a definition.
std::string first_violation(const Program& program);

}  // namespace absim::ir
