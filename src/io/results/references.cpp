#include "io/results/references.h"

#include "cluster/graph_slices.h"

namespace absim::results {

void turn_references_into_ids(const ir::Type& type, std::span<ir::Column> columns,
                              const ir::Program& program, const ir::Bindings& bindings,
                              const cluster::Communicator& ranks) {
  for (size_t leaf = 0; leaf < columns.size(); ++leaf) {
    const int referent = type.leaves[leaf].referent;
    if (referent < 0) continue;
    ir::Column& references = columns[leaf];
    const size_t count = references.rows() * references.width();
    ir::Column ids(ir::Scalar::Long, 1, count);
    for (size_t i = 0; i < count; ++i)
      ids.set(i, {std::max<int64_t>(references.get(i).integer - 1, 0)});
    if (program.populations[referent].is_place())
      ids = cluster::ids_of(ranks, bindings.space.vertices, std::move(ids));
    for (size_t i = 0; i < count; ++i)
      references.set(i, references.get(i).integer == 0 ? ir::Cell{-1} : ids.get(i));
  }
}

}  // namespace absim::results
