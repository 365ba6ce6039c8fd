// A failed Check, and the message that tells the user where it happened.
#pragma once

#include <string>

#include "ir/bindings.h"

namespace absim::ir {

struct Fault {
  int kind = 0;
  int location = 0;
  Cell value;
};

/// `context` says where the run was.
std::string describe(const Program& program, const Bindings& bindings, const Fault& fault,
                     const std::string& context);

/// "in step function 'move', timestep 3".
std::string describe(const Step& step, int64_t timestep);

/// The same, and the agent or place, which `which` tells from the others: "with id 7".
std::string describe(const Program& program, const Step& step, int64_t timestep,
                     const std::string& which);

}  // namespace absim::ir
