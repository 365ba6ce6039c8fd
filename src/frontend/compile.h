// From a model's text to its IR. One pass checks the types and lowers the code.
#pragma once

#include "binding/options.h"
#include "ir/program.h"

namespace absim::frontend {

/// Throws an Error that lists every mistake found.
ir::Program check(Source source, const Options& options);

}  // namespace absim::frontend
