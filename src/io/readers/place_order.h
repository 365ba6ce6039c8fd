// Matches the rows of a table of places with the places, by the table's ids or coordinates.
#pragma once

#include "io/readers/table_file.h"
#include "ir/bindings.h"

namespace absim::readers {

/// Whether a column of this name may say which place a row is for.
bool is_key_name(const InputFile& file, const ir::Type& type, const std::string& name);

// These are collective, and speak of this rank's rows of the table.

/// The ids in the table that the graph lacks, because they have no edges. If the graph has no
/// vertices yet, that is all of the table's; nothing if it has no column of ids.
std::optional<std::vector<std::string>> vertices_without_edges(const InputFile& file,
                                                               const TableFile& table,
                                                               const ir::Type& type,
                                                               const ir::Vertices& vertices,
                                                               const cluster::Communicator& ranks);

/// For each row, its place. Throws unless each place has exactly one.
std::vector<int32_t> places_of_rows(const InputFile& file, const TableFile& table,
                                    const ir::Type& type, const ir::Space& space,
                                    const cluster::Communicator& ranks);

}  // namespace absim::readers
