// Finds out whether the ranks see the same files, which /tmp on a cluster does not give them.
#pragma once

#include <string>

#include "cluster/communicator.h"

namespace absim::cluster {

/// Collective. Throws unless all ranks see a file that the first makes beside `path`.
void require_shared_folder(const std::string& path, const Communicator& ranks);

}  // namespace absim::cluster
