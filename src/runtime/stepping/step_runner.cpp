#include "runtime/stepping/step_runner.h"

#include <algorithm>
#include <cmath>

#include "runtime/stepping/distribution.h"
#include "runtime/storage/tile_agents.h"
#include "runtime/world/memory_budget.h"
#include "support/error.h"

namespace absim::runtime {

using analysis::Effects;

StepRunner::StepRunner(RankContext& context, const LocalPopulations& populations,
                       Interactions& interactions, StepLauncher& launcher, Outboxes& outboxes,
                       dispatch::Policy& policy)
    : program_(context.program),
      pool_(context.pool),
      context_(context),
      populations_(populations),
      interactions_(interactions),
      launcher_(launcher),
      outboxes_(outboxes),
      policy_(policy),
      has_choice_(context.ranks.total(std::ssize(pool_.devices()) - 1) > 0) {}

std::vector<OutboxRows> StepRunner::run(std::span<const int> wave, size_t most) {
  const int step = wave.front();
  if (const auto early = early_.extract(step)) return {commit(early.mapped())};
  const Effects& effects = launcher_.effects(step);
  if (!effects.interacts()) return attempt(wave, most);
  const int inbox = program_.steps[step].inbox;
  std::vector<OutboxRows> appended(1);
  if (inbox >= 0 && program_.outboxes[inbox].mail.value().fold != ir::Mail::Fold::None) {
    interactions_.mailboxes.fold();
  } else {
    if (!effects.rosters.empty()) outboxes_.read_tallies();
    interactions_.prepare_rosters(effects);
    if (context_.is_distributed()) request_rows(step);
    if (is_self_contained(step)) {
      run_self_contained(step);
    } else {
      appended = attempt(wave.first(1));
    }
  }
  if (inbox >= 0) interactions_.mailboxes.pop();
  return appended;
}

void StepRunner::request_rows(int step) {
  constexpr int kRunsBetweenCounts = 64;
  const Effects& effects = launcher_.effects(step);
  bool has_copies = true;
  for (const auto& [population, columns] : effects.distant_reads) {
    interactions_.distant[population].request(std::nullopt);
    has_copies = has_copies && interactions_.distant[population].has_copies(columns);
  }
  const int requests = program_.steps[step].requests;
  if (requests < 0 || has_copies || runs_to_copy_[step]-- > 0) return;

  // An agent must make its requests on the rank where it will be stepped.
  if (effects.looks_around() && program_.populations[effects.population].has_position()) {
    populations_.agents(effects.population).expect_distant_migrants();
    populations_[effects.population]->prepare({});
  }
  std::map<int, int32_t> limits;
  int32_t room = 0;
  for (const auto& entry : effects.distant_reads)
    room = std::max(room,
                    limits[entry.first] = interactions_.distant[entry.first].too_many_requests());
  outboxes_.limit(requests, room);
  std::map<int, std::vector<int64_t>> ids;
  for (const OutboxRows& appended : attempt({&requests, 1})) {
    for (const auto& [outbox, rows] : appended)
      ids[program_.outboxes[outbox].requested] =
          cluster::from_bytes<int64_t>(rows.columns[0].bytes());
  }
  runs_to_copy_[step] = kRunsBetweenCounts;
  for (const auto& [population, limit] : limits) {
    if (context_.ranks.any(std::ssize(ids[population]) >= limit)) continue;
    interactions_.distant[population].request(std::move(ids[population]));
    runs_to_copy_[step] = 0;
  }
}

// Each rank assigns step functions to its devices by itself. The collective calls here must
// therefore be the same whatever it has chosen.
std::vector<OutboxRows> StepRunner::attempt(std::span<const int> wave, size_t most) {
  const int first = wave.front();
  const auto is_elsewhere = [&](int step) {
    return shares(step).size() > 1 || shares(step) != shares(first);
  };
  const bool is_shared = std::ranges::any_of(wave, is_elsewhere);
  if (!context_.is_distributed() && !is_shared) wave = wave.first(1);
  if (context_.is_distributed() && !has_choice_) wave = reporting_together(wave, most);
  const bool reports =
      must_report(first) || wave.size() > 1 || (is_shared && !context_.is_distributed());

  if (!is_shared && reports && prepare_tallies(first))
    return {commit({launch_alone(first, true, true)})};
  if (reports) outboxes_.read_tallies();

  StepAttempts attempts(wave.size() > 1 ||
                        (has_choice_ && (is_shared || context_.is_distributed())));
  std::vector<OutboxRows> appended;
  while (attempts.needs_launch()) {
    const bool side_by_side =
        attempts.state() == StepAttempts::State::Shared && (is_shared || wave.size() > 1);
    const std::vector<Attempt> launched =
        side_by_side ? launch_side_by_side(wave) : std::vector{launch_alone(first, reports)};
    std::vector<StepReport> owns(launched.size());
    for (size_t i = 0; i < launched.size() && (reports || policy_.order().counts); ++i)
      owns[i] = report_of(launched[i]);
    const std::vector worsts =
        reports ? worst_of(owns, context_.ranks) : std::vector<StepReport>(owns.size());
    for (size_t i = 0; i < launched.size(); ++i) {
      const Outcome outcome{launched[i], owns[i], worsts[i]};
      const int step = launched[i].step;
      const StepAttempts::Action action = attempts.judge(findings_of(step, outcome.worst));
      if (action != StepAttempts::Action::Commit) {
        recover(action, step, outcome.worst, attempts.reruns() - 1);
        break;
      }
      if (appended.size() < most) {
        appended.push_back(commit(outcome));
      } else {
        early_.emplace(step, outcome);
      }
    }
  }
  if (attempts.reruns() > 0) context_.metrics["reruns"] += attempts.reruns();
  return appended;
}

// If none of these holds, nothing depends on the step's report, so the host does not wait for it.
bool StepRunner::must_report(int step) const {
  const Effects& effects = launcher_.effects(step);
  return !effects.outboxes.empty() || effects.removes ||
         (context_.is_distributed() &&
          ((pool_.can_fault(step) && !program_.steps[step].is_of_survey) ||
           effects.may_leave_halo()));
}

bool StepRunner::is_self_contained(int step) const {
  const Effects& effects = launcher_.effects(step);
  return context_.is_distributed() && !has_choice_ && must_report(step) &&
         outboxes_.only_answers(step) && !pool_.can_fault(step) && !effects.looks_around() &&
         !effects.may_leave_halo();
}

// No rank knows whether another has removed an agent, so all assume that one has.
void StepRunner::run_self_contained(int step) {
  const Effects& effects = launcher_.effects(step);
  const Attempt attempt = launch_alone(step, true);
  const StepReport own = report_of(attempt);
  adopt_results(attempt);
  if (effects.removes) populations_.agents(effects.population).note_removed(own.removed);
  outboxes_.deliver_answers(step, own);
}

// A step that looks around gains more from starting while its halo is on the way.
std::span<const int> StepRunner::reporting_together(std::span<const int> wave, size_t most) const {
  const auto is_apart = [&](int step) {
    return !must_report(step) || launcher_.effects(step).looks_around();
  };
  const size_t count = std::ranges::find_if(wave, is_apart) - wave.begin();
  return wave.first(std::clamp<size_t>(count, 1, most));
}

bool StepRunner::prepare_tallies(int step) {
  pool_.use(shares(step).front().device);
  return !policy_.order().counts && outboxes_.prepare_tallied(step);
}

void StepRunner::on_its_device(int step, const std::function<void()>& work) {
  pool_.use(shares(step).front().device);
  policy_.run(step, work);
}

void StepRunner::migrate_and_sort(int step) {
  const Effects& effects = launcher_.effects(step);
  // An agent that looks around must be on the rank that holds its surroundings, and searches
  // are fastest when neighbours run side by side.
  if (effects.has_near || (context_.is_distributed() && effects.looks_around()))
    populations_[effects.population]->prepare({});
  for (const auto& sought : effects.neighbour_reads) populations_[sought.first]->prepare({});
}

StepRunner::Attempt StepRunner::launch_alone(int step, bool reports, bool is_tallied) {
  const Effects& effects = launcher_.effects(step);
  Attempt attempt{.step = step, .statuses = {&context_.status}, .is_tallied = is_tallied};
  std::vector<LaunchPart> parts;
  const auto launch = [&](LaunchPart part) {
    part.counts = policy_.order().counts;
    launcher_.launch(step, store_of(step), attempt.results, part);
  };
  const auto begin = [&](std::vector<LaunchPart> planned) {
    if (!parts.empty() || (parts = std::move(planned)).empty()) return;
    if (reports || policy_.order().counts) context_.status.reset();
    attempt.results = launcher_.begin(step, store_of(step), is_tallied);
    launch(parts.front());
  };
  on_its_device(step, [&] {
    migrate_and_sort(step);
    interactions_.prepare(program_.steps[step], effects);
    if (is_self_contained(step)) outboxes_.fit_answers(step);
    for (const auto& [population, columns] : effects.neighbour_reads) {
      populations_[population]->prepare(columns, [&] {
        const bool had_begun = !parts.empty();
        begin(interior_and_rest(step));
        if (!had_begun && !parts.empty()) ++context_.metrics["overlapped_launches"];
      });
    }
    begin({{.rows = {0, populations_[effects.population]->stepped_rows()}}});
    for (const LaunchPart& part : std::span(parts).subspan(1)) launch(part);
  });
  return attempt;
}

std::vector<StepRunner::Attempt> StepRunner::launch_side_by_side(std::span<const int> steps) {
  // A lone rank may have queued earlier steps without checking them for faults.
  if (!context_.is_distributed() && context_.status.read().failed)
    context_.status.throw_fault(context_.ranks);
  for (const int step : steps) {
    on_its_device(step, [&] {
      migrate_and_sort(step);
      interactions_.prepare(program_.steps[step], launcher_.effects(step));
      for (const auto& [population, columns] : launcher_.effects(step).neighbour_reads)
        populations_[population]->prepare(columns);
    });
  }
  std::vector<Attempt> attempts;
  size_t statuses_used = 0;
  for (const int step : steps) {
    on_its_device(step,
                  [&] { launch_shares(attempts.emplace_back(Attempt{step}), statuses_used); });
  }
  pool_.run_deferred();
  for (const Attempt& attempt : attempts) attempt.join();
  return attempts;
}

// The first device writes to the step's result buffers. The others write to buffers of their own,
// and `join` copies their rows across.
void StepRunner::launch_shares(Attempt& attempt, size_t& statuses_used) {
  const int step = attempt.step;
  const LocalPopulation& stepped = *populations_[launcher_.effects(step).population];
  const bool by_lines = program_.populations[launcher_.effects(step).population].is_place() &&
                        context_.bindings.space.kind == ir::Space::Kind::Grid;
  const int32_t grain = by_lines ? context_.decomposition->own_width() : 64;
  attempt.results = launcher_.begin(step, store_of(step));
  std::vector<std::pair<StepLauncher::Results, Range>> twins;
  Range rows;
  double taken = 0;
  for (const dispatch::Share& share : shares(step)) {
    taken += share.part;
    const bool is_last = &share == &shares(step).back();
    rows = {rows.end, is_last
                          ? stepped.stepped_rows()
                          : static_cast<int32_t>(taken * stepped.stepped_rows()) / grain * grain};
    StepLauncher::Results results = attempt.results;
    pool_.use(share.device);
    const auto number = static_cast<int>(attempt.statuses.size());
    if (number > 0) {
      for (auto& entry : results) entry.second = entry.second.twin();
      twins.emplace_back(results, rows);
      for (const int outbox : launcher_.effects(step).outboxes)
        outboxes_.empty(step, outbox, number);
    }
    if (number > 0 && launcher_.effects(step).removes) {
      // A twin may share its memory with the first device, so only its own rows are written.
      pool_.finish();
      pool_.device().copy(stepped.store.state(), results.at(stepped.store.state_column()),
                          rows.begin, rows.end - rows.begin, rows.begin);
    }
    if (statuses_used == statuses_.size()) statuses_.emplace_back(pool_);
    Status* status = attempt.statuses.emplace_back(&statuses_[statuses_used++]);
    status->reset(true);
    const dispatch::Order& order = policy_.order();
    launcher_.launch(step, stepped.store, results,
                     {.rows = rows,
                      .status = status,
                      .deferred = order.watch != dispatch::Order::Watch::Steps,
                      .counts = order.counts,
                      .share = number});
  }
  attempt.join = [this, step, twins, results = attempt.results] {
    pool_.use(shares(step).front().device);
    for (const auto& [written, range] : twins) {
      for (const auto& [column, twin] : written) {
        const size_t bytes = store_of(step).row_bytes(column);
        pool_.device().take(twin, results.at(column), range.begin * bytes,
                            (range.end - range.begin) * bytes);
      }
    }
  };
}

StepReport StepRunner::report_of(const Attempt& attempt) {
  StepReport own = attempt.statuses.front()->read();
  for (int share = 1; share < std::ssize(attempt.statuses); ++share) {
    const StepReport more = attempt.statuses[share]->read();
    pool_.use(shares(attempt.step).front().device);
    outboxes_.join(attempt.step, share, own, more);
    std::ranges::transform(
        own.outbox_rows, more.outbox_rows, own.outbox_rows.begin(), [](uint32_t a, uint32_t b) {
          return static_cast<int32_t>(std::min<int64_t>(int64_t{a} + b, INT32_MAX));
        });
    own.removed += more.removed;
    own.failed |= more.failed;
    own.missed |= more.missed;
    own.visits += more.visits;
    std::ranges::transform(own.reaches, more.reaches, own.reaches.begin(), std::ranges::max);
  }
  own.undelivered = std::ranges::any_of(populations_.all_agents(), &Agents::has_undelivered);
  return own;
}

std::vector<LaunchPart> StepRunner::interior_and_rest(int step) {
  const Effects& effects = launcher_.effects(step);
  const ir::Population& population = program_.populations[effects.population];
  const Range all = {0, populations_[effects.population]->stepped_rows()};
  if (context_.graph || effects.has_on || overlap_disabled_.contains(step)) return {};
  if (population.is_place() && !effects.has_near) {
    const Range interior = interior_places(step);
    if (interior.end == 0) return {};
    return {{.rows = interior, .own_only = true},
            {.rows = {0, interior.begin}},
            {.rows = {interior.end, all.end}}};
  }
  if (!population.has_position() || effects.has_locate) return {};
  std::set<int> sought;
  for (const auto& entry : effects.neighbour_reads) sought.insert(entry.first);
  const auto [interior, boundary] =
      dynamic_cast<TileAgents&>(populations_.agents(effects.population))
          .interior_and_boundary(sought);
  return {{.rows = all, .state = interior}, {.rows = all, .state = boundary}};
}

// The longest run of places that no other rank holds.
Range StepRunner::interior_places(int step) {
  const Effects& effects = launcher_.effects(step);
  if (interiors_.contains(step)) return interiors_[step];
  const space::Decomposition& decomposition = *context_.decomposition;
  Range longest;
  Range current;
  if (decomposition.tiling().slabs) return {};  // other ranks hold the ends of every line
  for (const int32_t tile : decomposition.own_tiles()) {
    current.end += decomposition.own_width();
    for (const auto& entry : effects.neighbour_reads) {
      if (!decomposition.holders(entry.first, tile).empty()) current.begin = current.end;
    }
    if (current.end - current.begin > longest.end - longest.begin) longest = current;
  }
  return interiors_[step] = longest;
}

Findings StepRunner::findings_of(int step, const StepReport& worst) const {
  const auto overflows = [&](int32_t rows) { return rows > outboxes_.room()[step]; };
  return {worst.undelivered, worst.missed, worst.failed,
          !program_.steps[step].is_request && std::ranges::any_of(worst.outbox_rows, overflows)};
}

void StepRunner::recover(StepAttempts::Action action, int step, const StepReport& worst,
                         int earlier_reruns) {
  using Action = StepAttempts::Action;
  switch (action) {
    case Action::Commit:
    case Action::Postpone: return;
    case Action::ClearFault: return context_.status.reset(true);
    case Action::ConnectPeers:
      context_.status.reset(true);
      for (Agents* agents : populations_.all_agents()) agents->connect_new_peers();
      return;
    case Action::GrowHalos:
      interiors_.clear();
      context_.status.reset(true);  // an agent that missed may yet fault, and have the lowest id
      // If the halos already held everything, it was the early launch over the interior that
      // missed. This step then waits for its halo from now on.
      if (!grow_halos(context_, populations_, launcher_.effects(step), worst, earlier_reruns))
        overlap_disabled_.insert(step);
      return;
    case Action::GrowOutboxes:
      require_room(step, worst);
      return outboxes_.fit(step, std::ranges::max(worst.outbox_rows));
    case Action::ThrowFault: context_.status.throw_fault(context_.ranks);
  }
}

void StepRunner::require_room(int step, const StepReport& worst) {
  context_.ranks.together([&] {
    for (const int outbox : launcher_.effects(step).outboxes) {
      const ir::Outbox& kind = program_.outboxes[outbox];
      if (kind.population >= 0) {
        populations_.require_room(kind.population, 0, worst.outbox_rows[outbox]);
      } else if (4 * row_bytes(kind.columns) * worst.outbox_rows[outbox] > pool_.memory()) {
        throw failure(
            "there is not enough memory for {} {} from one step", worst.outbox_rows[outbox],
            kind.record >= 0 ? "'" + program_.records[kind.record].name + "' records" : "messages");
      }
    }
  });
}

void StepRunner::adopt_results(const Attempt& attempt) {
  const Effects& effects = launcher_.effects(attempt.step);
  LocalPopulation& stepped = *populations_[effects.population];
  for (const auto& [column, next] : attempt.results) stepped.store.replace(column, next);
  stepped.note_written(effects.writes);
  if (effects.moves) populations_.agents(effects.population).note_moved();
}

OutboxRows StepRunner::commit(const Outcome& outcome) {
  const auto& [attempt, own, worst] = outcome;
  const Effects& effects = launcher_.effects(attempt.step);
  const LocalPopulation& stepped = *populations_[effects.population];
  if (!effects.outboxes.empty() && !program_.steps[attempt.step].is_request &&
      !attempt.is_tallied &&
      outboxes_.is_nearly_full(attempt.step, std::ranges::max(worst.outbox_rows)))
    require_room(attempt.step, worst);
  if (policy_.order().counts)
    policy_.count(attempt.step, stepped.owned() + static_cast<double>(own.visits));
  adopt_results(attempt);
  if (attempt.is_tallied) {
    outboxes_.deliver_tallied(attempt.step);
    return {};
  }
  if (worst.removed > 0) populations_.agents(effects.population).note_removed(own.removed);
  return outboxes_.deliver(attempt.step, own, worst);
}

}  // namespace absim::runtime
