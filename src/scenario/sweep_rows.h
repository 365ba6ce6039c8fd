// A file with a row for each combination of a sweep. It is read by the rules of any other table.
#pragma once

#include "scenario/params.h"
#include "scenario/settings.h"

namespace absim::scenario {

/// A list for each column, by its key. A value that is missing is empty.
Settings read_sweep_rows(const std::string& path, const DeclaredParams& params,
                         std::vector<std::string>& notes);

}  // namespace absim::scenario
