#include "runtime/simulation/search_plan.h"

#include <cmath>

#include "analysis/searches.h"
#include "passes/fold_constants.h"
#include "runtime/space/lattice_finder.h"

namespace absim::runtime {

SearchPlan::SearchPlan(interpreter::Context& context) {
  const ir::Program folded = passes::fold_constants(context.program, context.bindings);
  const ir::Function no_variables;
  interpreter::Frame frame(context, no_variables);
  for (int population = 0; population < std::ssize(folded.populations); ++population) {
    Searches& searches = populations_.emplace_back();
    for (const ir::Expr& expr : analysis::shared_radii(folded, population)) {
      const double radius = std::abs(frame.evaluate(*expr).real());
      if (radius > 0 && !std::isinf(radius)) searches.radii.insert(radius);
    }
    searches.stands_still = !searches.radii.empty() && analysis::stands_still(folded, population);
  }
}

std::vector<space::NeighbourOrder> SearchPlan::orders(const ir::Program& program,
                                                      const ir::Space& space, State& state,
                                                      const cluster::Communicator& ranks) const {
  const auto lattice_spacing = [&](int population) {
    const double radius = *populations_[population].radii.rbegin();
    FoundLattice& found = state.lattices[population];
    if (found.radius == radius) return found.spacing;

    const int x = program.populations[population].position;
    space::LatticeFinder finder(space.dimensions, radius);
    const auto add = [&](const ir::Table& rows) {
      finder.add(std::span(rows.columns).subspan(x, space.dimensions));
    };
    add(state.world->collect(population, x + space.dimensions));
    for (const auto& [key, rows] : state.births.waiting) {
      if (key.second == population) add(rows);
    }
    found = {radius, finder.spacing(ranks)};
    return found.spacing;
  };
  std::vector<space::NeighbourOrder> orders;
  for (int population = 0; population < std::ssize(populations_); ++population) {
    const Searches& searches = populations_[population];
    orders.push_back(space::neighbour_order(
        space, searches.radii, searches.stands_still ? lattice_spacing(population) : 0));
  }
  return orders;
}

}  // namespace absim::runtime
