// The file that a model's `save` writes.
#pragma once

#include "cluster/ordering.h"
#include "ir/program.h"

namespace absim::results {

/// A population's ids and then its members, in ascending id.
using Collect = std::function<cluster::Slice(int population)>;

/// Collective. The ranks' rows pass through the first rank a piece at a time.
void write_json(const std::string& path, const ir::Program& program,
                const cluster::Communicator& ranks, const Collect& collect);

}  // namespace absim::results
