// Gathers one value from each rank, such as a time. All are collective.
#pragma once

#include <vector>

#include "cluster/communicator.h"

namespace absim::cluster {

/// In order of rank.
std::vector<double> of_all_ranks(const Communicator& ranks, double own);
std::vector<std::string> of_all_ranks(const Communicator& ranks, const std::string& own);

/// The longest of the ranks' times, to the nanosecond.
double slowest(const Communicator& ranks, double seconds);

}  // namespace absim::cluster
