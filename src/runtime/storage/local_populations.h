// All the populations of one rank, and the protocol by which ranks share them.
//
// Every tile of the space has one owner. An agent or place is *owned* by the rank that owns its
// tile, which alone steps it. A rank's *halo* is the other tiles that its step functions have
// looked into. It holds read-only copies of their rows, called *ghosts*.
//
// Invariants, whenever a step function is launched that looks at a population:
// 1. Each living row is owned by exactly one rank, the owner of its tile.
// 2. A rank has a ghost of every row in its halo, and of no other.
// 3. The ghosts' values are current in the columns that this step function reads.
// 4. Agents, owned and ghosts together, are sorted in neighbour order. So a ghost is visited where
//    it would be on a single rank.
// Between launches any of these may be broken, and `prepare` restores them only when they are
// needed:
// - After agents have moved, been born or died, `migrate_and_sort` sends each to its new owner and
//   to every rank that has its tile in a halo, in one exchange. Old ghosts are dropped.
// - After other members were written, a HaloPlan sends only those columns, without ids.
//
// Two things are found out only by running a step function. It writes to spare columns, so either
// is mended and the step is run again (see StepAttempts):
// - It looked beyond the halo. Halos start empty, and grow on demand.
// - An agent was bound for a rank that is not yet a *peer*. Ranks exchange agents only with peers,
//   except after `adopt_halo` or `expect_distant_migrants`, when any rank may send to any other.
//
// On a graph, each vertex is a tile, and no rank knows all their owners. All populations share one
// halo, which starts with the neighbours of the own vertices; see DeviceGraph. Agents reach any
// rank at once there.
//
// These calls communicate, so every rank must make them in the same order: `prepare`,
// `connect_new_peers`, `add_loads` and `Places::set`. These decide what a later `prepare` sends, so
// every rank must make them too, even with no rows: `insert`, `note_moved`, `note_removed`,
// `note_written`, `expect_distant_migrants` and `adopt_halo`. All others are local.
#pragma once

#include <map>
#include <memory>

#include "runtime/storage/agents.h"
#include "runtime/storage/places.h"

namespace absim::runtime {

/// Indexed as the program's populations are.
class LocalPopulations {
 public:
  explicit LocalPopulations(RankContext& context);

  size_t size() const { return all_.size(); }
  LocalPopulation* operator[](size_t population) const { return all_[population]; }
  auto begin() const { return all_.begin(); }
  auto end() const { return all_.end(); }

  // For a population that is known to be of that kind.
  Agents& agents(int population) const { return *agents_.at(population); }
  Places& places(int population) const { return *places_.at(population); }

  std::vector<Agents*> all_agents() const;

  /// Throws unless the population can take `more` rows and `newborn` ones, beside the others.
  void require_room(int population, int64_t more, int64_t newborn) const;

 private:
  const RankContext& context_;
  std::map<int, std::unique_ptr<Agents>> agents_;
  std::map<int, std::unique_ptr<Places>> places_;
  std::vector<LocalPopulation*> all_;
};

}  // namespace absim::runtime
