// References as results show them: the `_id` of their agent or place, or -1 if they are empty.
#pragma once

#include <span>

#include "cluster/communicator.h"
#include "ir/bindings.h"

namespace absim::results {

/// Collective. `columns` hold the first leaves of `type`.
void turn_references_into_ids(const ir::Type& type, std::span<ir::Column> columns,
                              const ir::Program& program, const ir::Bindings& bindings,
                              const cluster::Communicator& ranks);

}  // namespace absim::results
