#include "engine/step_runner.h"

#include <algorithm>
#include <cmath>

#include "engine/memory_budget.h"
#include "support/error.h"

namespace absim::engine {

using analysis::Effects;

Mail StepRunner::run(int step) {
  const Effects& effects = launcher_.effects(step);
  // Otherwise nothing depends on the outcome, and the host need not wait for it.
  const bool reports =
      !effects.outboxes.empty() || effects.removes ||
      (site_.is_distributed() && (effects.has_checks || !effects.neighbour_reads.empty()));
  for (int attempt = 0;; ++attempt) {
    const StepLauncher::Results results = launch(step, reports);
    Report own = reports ? site_.status.read() : Report();
    own.held_back = std::ranges::any_of(all_agents(), &Agents::is_holding_back);
    const Report worst = reports ? worst_of(own, site_.ranks) : own;
    if (worst.held_back) {
      site_.status.reset(true);
      for (Agents* waiting : all_agents()) waiting->meet_new_peers();
    } else if (worst.missed) {
      // If the halo already had it all, the interior has looked further than it seemed to.
      if (!grow_halos(effects, worst, attempt)) far_sighted_.insert(step);
    } else if (worst.failed) {
      site_.status.throw_fault(site_.ranks);
    } else if (!grow_outboxes(step, worst)) {
      return commit(step, results, own, worst);
    }
    ++site_.figures["reruns"];
  }
}

StepLauncher::Results StepRunner::launch(int step, bool reports) {
  const Effects& effects = launcher_.effects(step);
  Resident& stepped = *residents_[effects.population];
  StepLauncher::Results results;
  Range done;
  const auto begin = [&] {
    if (reports) site_.status.reset();
    results = launcher_.begin(step, stepped.store);
  };
  const auto step_interior = [&] {
    if (done.end > 0 || (done = interior_of(step)).end == 0) return;
    begin();
    launcher_.launch(step, stepped.store, results, done, true);
  };
  // An agent that looks around must be on the rank that holds its surroundings, and searches
  // are fastest when neighbours run side by side.
  if (effects.has_near || (site_.is_distributed() && !effects.neighbour_reads.empty()))
    stepped.prepare({});
  for (const auto& [population, columns] : effects.neighbour_reads)
    residents_[population]->prepare(columns, step_interior);

  if (done.end == 0) begin();
  launcher_.launch(step, stepped.store, results, {0, done.begin});
  launcher_.launch(step, stepped.store, results, {done.end, stepped.stepped_rows()});
  return results;
}

Range StepRunner::interior_of(int step) {
  const Effects& effects = launcher_.effects(step);
  const bool among_places =
      model_.populations[effects.population].is_place() && !effects.has_near && !effects.has_on;
  if (!among_places || far_sighted_.contains(step)) return {};
  if (interiors_.contains(step)) return interiors_[step];
  const space::Territory& territory = *site_.territory;
  Range longest;
  Range current;
  for (const int32_t tile : territory.own_tiles()) {
    current.end += model_.space.tile_places();
    for (const auto& entry : effects.neighbour_reads) {
      if (!territory.holders(entry.first, tile).empty()) current.begin = current.end;
    }
    if (current.end - current.begin > longest.end - longest.begin) longest = current;
  }
  return interiors_[step] = longest;
}

bool StepRunner::grow_halos(const Effects& effects, const Report& worst, int attempt) {
  bool has_grown = false;
  interiors_.clear();
  site_.status.reset(true);  // an agent that missed may yet fault, and have the lowest id
  space::Territory& territory = *site_.territory;
  for (const auto& entry : effects.neighbour_reads) {
    Resident& resident = *residents_[entry.first];
    space::Miss miss{.tiles =
                         processor_.download<uint8_t>(resident.wanted, territory.tiling().count())};
    // The kernel has rounded the reach up, which turns infinity into NaN.
    if (const int32_t bits = worst.reaches[entry.first]; bits != 0)
      miss.reach = std::fmin(std::bit_cast<float>(bits), INFINITY);
    if (territory.grow(entry.first, miss, attempt)) {
      resident.adopt_halo();
      has_grown = true;
    } else {
      processor_.device.fill(resident.wanted, 0, miss.tiles.size());
    }
  }
  return has_grown;
}

bool StepRunner::grow_outboxes(int step, const Report& worst) {
  int32_t most = 0;
  for (const int outbox : launcher_.effects(step).outboxes)
    most = std::max(most, worst.outbox_rows[outbox]);
  if (most <= launcher_.outbox_rows(step)) return false;
  site_.ranks.together([&] {
    for (const int outbox : launcher_.effects(step).outboxes) {
      const ir::Outbox& kind = model_.outboxes[outbox];
      if (kind.population >= 0) {
        require_room_for(site_, residents_, kind.population, 0, worst.outbox_rows[outbox]);
      } else if (4 * row_bytes(kind.columns) * worst.outbox_rows[outbox] > processor_.memory()) {
        throw failure("there is not enough memory for {} '{}' records from one step",
                      worst.outbox_rows[outbox], model_.records[kind.record].name);
      }
    }
  });
  launcher_.fit_outboxes(step, most);
  return true;
}

Mail StepRunner::commit(int step, const StepLauncher::Results& results, const Report& own,
                        const Report& worst) {
  const Effects& effects = launcher_.effects(step);
  Resident& stepped = *residents_[effects.population];
  for (const auto& [column, next] : results) stepped.store.replace(column, next);
  stepped.note_written(effects.writes);
  if (effects.moves) dynamic_cast<Agents&>(stepped).note_moved();
  if (worst.removed > 0) dynamic_cast<Agents&>(stepped).note_removed(own.removed);

  Mail mail;
  int32_t most = 0;
  for (const int outbox : effects.outboxes) {
    most = std::max(most, worst.outbox_rows[outbox]);
    if (worst.outbox_rows[outbox] > 0)
      mail[outbox] = launcher_.read_outbox(outbox, own.outbox_rows[outbox]);
  }
  if (most > 0) launcher_.fit_outboxes(step, most);
  return mail;
}

std::vector<Agents*> StepRunner::all_agents() const {
  std::vector<Agents*> all;
  for (const auto& resident : residents_) {
    if (auto* found = dynamic_cast<Agents*>(resident.get())) all.push_back(found);
  }
  return all;
}

}  // namespace absim::engine
