// The params that a model declares, as far as its text tells without compiling it.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "ir/type.h"
#include "support/source.h"

namespace absim::scenario {

/// By key, such as "params.beta". Only a param that is a single bool, number or enum has a leaf.
using DeclaredParams = std::map<std::string, std::optional<ir::Leaf>>;

DeclaredParams declared_params(const Source& model);

}  // namespace absim::scenario
