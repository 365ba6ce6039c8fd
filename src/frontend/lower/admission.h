// The capacity of places, spelled out as ordinary steps around a step function that migrates.
//
// Before it, each place counts its free seats. After it, the first agent on each place finds the
// *cutoff*: the last applicant that gets a seat, in order of priority and then of id. The
// applicants behind that one go back.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

struct Admission {
  std::vector<int> before;
  std::vector<int> after;
};

/// The steps for a `step` that migrates to `place_type`. There are none if that is -1, or has no
/// capacity.
Admission lower_admission(Symbols& symbols, int step, int place_type);

/// How many more agents the stepped place can take. Without a capacity it holds one.
Expr free_capacity(FunctionLowering& lowering);

/// Places start as zeros, so a capacity that has no default and that nothing sets admits nobody.
void warn_of_unset_capacities(Symbols& symbols);

}  // namespace absim::frontend
