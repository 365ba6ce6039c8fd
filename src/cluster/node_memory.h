// Read-only data that is held once for all the ranks of a node.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "cluster/communicator.h"

namespace absim::cluster {

/// Collective. The first rank of each node calls `fill`, and all get its bytes, aligned to a page.
/// Where ranks cannot see each other's memory, as in separate containers, each gets a copy.
std::shared_ptr<const std::byte> share_on_node(
    const Communicator& ranks, size_t bytes, const std::function<void(std::span<std::byte>)>& fill);

}  // namespace absim::cluster
