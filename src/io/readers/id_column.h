// Which column of a table holds the ids by which references name its rows.
#pragma once

#include <optional>

#include "io/readers/delimited.h"
#include "io/readers/input_file.h"
#include "ir/type.h"

namespace absim::readers {

/// The column of the key `id`, or else the one whose name is the likeliest.
std::optional<size_t> find_id_column(const InputFile& file, const ir::Type& type,
                                     const Fields& names);

/// False for a name such as "pid", which may as well be that of some other number.
bool is_surely_id(const InputFile& file, const ir::Type& type, const std::string& name);

}  // namespace absim::readers
