// Agents and places from an input file, checked as `add` would check them.
#pragma once

#include "inputs/table_file.h"
#include "ir/model.h"

namespace absim::engine {

/// The path may be the name of one of the model's sheets.
/// The rows have the population's declared columns, in the model's precision.
inputs::TableFile load_rows(const ir::Model& model, int population, const inputs::InputFile& input);

}  // namespace absim::engine
