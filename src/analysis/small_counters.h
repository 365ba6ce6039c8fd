// Finds the ints that only ever count up to a number that fits in a byte, such as the living
// neighbours of a cell. Vector code adds bytes several times as fast as ints.
#pragma once

#include <set>

#include "ir/function.h"

namespace absim::analysis {

std::set<int> small_counters(const ir::Function& function);

}  // namespace absim::analysis
