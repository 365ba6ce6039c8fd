// Which device a rank uses.
#pragma once

#include "device/device.h"

namespace absim::device {

/// An index into `devices`. Ranks of a node take turns among those that fit.
///
/// `wanted` is a number, a kind, or empty for a GPU if one will do and else a CPU.
int choose(const std::vector<Description>& devices, const std::string& wanted, bool needs_doubles,
           int node_rank);

}  // namespace absim::device
