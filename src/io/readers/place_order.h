// Matches the rows of a table of places with the places, by the table's ids or coordinates.
#pragma once

#include "io/readers/table_file.h"
#include "ir/bindings.h"

namespace absim::readers {

/// Whether a column of this name may say which place a row is for.
bool is_key_name(const InputFile& file, const ir::Type& type, const std::string& name);

/// The ids in the table that the graph lacks, because they have no edges.
std::vector<std::string> vertices_without_edges(const InputFile& file, const TableFile& table,
                                                const ir::Type& type, const ir::Graph& graph);

/// For each place, its row of the table. Throws unless each has exactly one.
std::vector<int32_t> rows_of_places(const InputFile& file, const TableFile& table,
                                    const ir::Type& type, const ir::Space& space);

}  // namespace absim::readers
