// Agents on the vertices of a graph. Only a vertex's owner knows who holds it. So agents first go
// to their owners, and those then send the ghosts.
#pragma once

#include "runtime/storage/agents.h"

namespace absim::runtime {

class VertexAgents : public Agents {
 public:
  using Agents::Agents;

  void add_loads(std::vector<int64_t>& loads) override;
  void adopt_halo() override;

 private:
  void plan_index() override;
  void exchange_agents() override;
  Listing list_boundary(bool moved) override;
  int owner(int32_t vertex) const override;
  std::span<const int32_t> holders(int32_t vertex) const override {
    return holders_.adjacent(part().rows().find(vertex));
  }

  const space::GraphPart& part() const { return context_.graph->part(); }
  /// Step functions have looked for these agents on the vertices of other ranks.
  bool has_halo() const { return index.reach >= 0; }

  void send_ghosts(const ir::Table& agents);

  ir::Graph holders_;  // the ranks that get the agents on each own row
  device::Buffer is_shared_;
};

}  // namespace absim::runtime
