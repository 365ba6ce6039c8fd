// Finds where the edges of an edge list start, below any titles, and the names of its columns.
#pragma once

#include "io/readers/delimited.h"
#include "io/readers/input_file.h"

namespace absim::readers {

struct EdgeRows {
  DelimitedReader reader;  // just before the first edge
  Fields header;           // empty if there is none; "" for a column of row names
  bool is_header_a_comment = false;
  std::vector<Fields> sample;  // the first rows that are not marked as comments
};

EdgeRows find_edge_rows(const InputFile& file, std::string_view text);

}  // namespace absim::readers
