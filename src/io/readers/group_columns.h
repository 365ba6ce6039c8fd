// Decides which columns of a file of groups hold the person and the group.
#pragma once

#include "io/readers/delimited.h"
#include "io/readers/input_file.h"

namespace absim::readers {

/// Sets the keys `source` and `target`, unless the scenario has. The file may be a table of people.
/// The group's column is called as the network is, such as "household" or "household_id" for
/// "households". A guess at the person's column is noted, and a doubtful one refused. `sample` has
/// the first rows.
void find_group_columns(InputFile& file, const Fields& header, const std::vector<Fields>& sample);

}  // namespace absim::readers
