// Finds the neighbour order of each population as a run starts. A resumed run gets the same one.
#pragma once

#include "interpreter/interpreter.h"
#include "runtime/simulation/state.h"

namespace absim::runtime {

class SearchPlan {
 public:
  SearchPlan() = default;

  /// Takes the radii as they are when main reaches `simulate`, whether they are written as
  /// literals, params or globals. Searches that a param switches off do not count.
  explicit SearchPlan(interpreter::Context& context);

  /// Collective, once all the agents of main are in the world or wait to enter it. It looks for
  /// those lattices that the state does not know yet.
  std::vector<space::NeighbourOrder> orders(const ir::Program& program, const ir::Space& space,
                                            State& state, const cluster::Communicator& ranks) const;

  bool operator==(const SearchPlan&) const = default;

 private:
  struct Searches {
    std::set<double> radii;
    bool stands_still = false;

    bool operator==(const Searches&) const = default;
  };

  std::vector<Searches> populations_;
};

}  // namespace absim::runtime
