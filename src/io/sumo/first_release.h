// A checkpoint holds row numbers of the road tables, but not the tables. The first release ignored
// much of SUMO's files that now adds or moves rows. To continue one of its checkpoints, the files
// are first cut down to what it read.
#pragma once

#include "io/sumo/xml_file.h"

namespace absim::sumo {

/// Changes the document in memory, and not the file.
void cut_down_to_first_release(const XmlFile& file);

}  // namespace absim::sumo
