// Agents and places from an input file, checked as `add` would check them.
#pragma once

#include "io/readers/table_file.h"
#include "ir/bindings.h"

namespace absim::readers {

/// Collective. The path may be the name of one of a reader's tables.
TableFile read_population(const ir::Program& program, const ir::Bindings& bindings, int population,
                          const InputFile& input, const cluster::Communicator& ranks);

/// Collective. Checks rows that have a column for each leaf, and turns them into what the
/// population stores. A column may be empty. `path` is blamed for any mistake.
void make_storable(const ir::Program& program, const ir::Bindings& bindings, int population,
                   const std::string& path, TableFile& file, const cluster::Communicator& ranks);

}  // namespace absim::readers
