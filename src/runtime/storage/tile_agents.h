// Agents in a space that is cut into tiles. Every rank knows each tile's owner and holders, so an
// agent that moves reaches all of them in one exchange.
#pragma once

#include "runtime/storage/agents.h"

namespace absim::runtime {

class TileAgents : public Agents {
 public:
  using Agents::Agents;

  void add_loads(std::vector<int64_t>& loads) override;
  void adopt_halo() override;
  bool has_undelivered() const override { return !undelivered_.empty(); }
  void connect_new_peers() override;

  /// Splits the owned agents in two, as two copies of the rows' states. The interior ones are too
  /// far inside the rank's tiles to be `near` a ghost of the `sought` populations, so they can be
  /// stepped before the halo arrives. The boundary ones are the rest.
  std::array<device::Buffer, 2> interior_and_boundary(const std::set<int>& sought);

 private:
  void exchange_agents() override { unpack_migrants(exchange(pack_migrants())); }
  void sort() override;
  Listing list_boundary(bool moved) override;
  int owner(int32_t tile) const override { return context_.decomposition->owner(tile); }
  std::span<const int32_t> holders(int32_t tile) const override {
    return context_.decomposition->holders(id_, tile);
  }

  cluster::Messages exchange(cluster::Messages outgoing);
  cluster::Messages pack_migrants();
  void unpack_migrants(const cluster::Messages& messages);

  device::Buffer roles_;
  device::Buffer foreign_;
  std::map<std::vector<double>, std::array<device::Buffer, 2>> interiors_;  // until the next sort
  std::set<int> peers_;
  cluster::Messages undelivered_;
};

}  // namespace absim::runtime
