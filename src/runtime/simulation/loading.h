// Agents and places from an input file, checked as `add` would check them.
#pragma once

#include "io/readers/table_file.h"
#include "ir/program.h"

namespace absim::runtime {

/// The path may be the name of one of the model's sheets.
/// The rows have the population's declared columns, in the model's precision.
readers::TableFile load_rows(const ir::Program& program, int population,
                             const readers::InputFile& input);

}  // namespace absim::runtime
