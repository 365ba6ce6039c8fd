// From a model's text to its IR. One pass checks the types and lowers the code.
#pragma once

#include "checker/options.h"
#include "ir/model.h"

namespace absim::checker {

/// Throws an Error that lists every mistake found.
ir::Model check(Source source, const Options& options);

}  // namespace absim::checker
