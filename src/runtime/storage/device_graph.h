// A rank's part of a graph on its devices, and the halo that all its populations share.
//
// The halo starts with the other ends of the own vertices' edges. It grows when a step function
// asks for a further vertex, or for the edges of a ghost.
#pragma once

#include <map>
#include <set>

#include "codegen/signature.h"
#include "runtime/kernels/device_pool.h"
#include "runtime/space/graph_part.h"

namespace absim::runtime {

class DeviceGraph {
 public:
  /// Collective. `owners` are as for a GraphPart.
  DeviceGraph(DevicePool& pool, const cluster::Communicator& ranks, std::vector<int32_t> owners);

  const space::GraphPart& part() const { return part_; }
  const space::RowNumbers& rows() const { return part_.rows(); }

  /// For any of a step's arguments that belong to a graph, and for OwnLines.
  device::Buffer buffer(const codegen::Argument& argument, int step = -1);
  /// The rows that the edges of the own ones may lead to.
  int32_t rows_in_edges() const { return rows_in_edges_; }

  /// Collective. Adds what step functions have asked for, and the vertices whose numbers are within
  /// `reach` of an own one. After many an `attempt` at one step, it adds the whole graph. Returns
  /// whether any rank holds more than before.
  bool grow(double reach, int attempt);

 private:
  void hold_all_vertices();
  void hold_vertices_within(double reach);
  void load_edges();
  const ir::Graph& edges(int list) const;
  /// After the rows have changed.
  void publish();
  device::Buffer make_marks(int list) const;

  DevicePool& pool_;
  const ir::Space& space_;
  cluster::Communicator ranks_;
  space::GraphPart part_;
  std::set<std::pair<int, int>> used_;  // the arrays that any step function reads, as in Effects
  std::shared_ptr<const std::map<int, cluster::EdgeRows>> edges_;  // by list
  int32_t rows_with_edges_;
  int32_t rows_in_edges_;
  int64_t asked_for_ = 0;  // vertices

  std::map<std::pair<int, int>, device::Buffer> arrays_;
  std::map<int, device::Buffer> readers_;               // by list
  std::map<std::array<int, 3>, device::Buffer> marks_;  // by step, list and loop
  // These are made when a kernel first needs them.
  std::optional<device::Buffer> vertices_;
  std::optional<device::Buffer> row_map_;
  std::optional<device::Buffer> wanted_;
};

}  // namespace absim::runtime
