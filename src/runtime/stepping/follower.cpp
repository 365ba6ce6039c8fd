#include "runtime/stepping/follower.h"

#include <algorithm>

#include "runtime/stepping/device_world.h"

namespace absim::runtime {

Follower::Follower(DevicePool& pool, dispatch::Settings settings, Snapshot snapshot, double end,
                   double seconds)
    : start_(snapshot.time),
      follower_(std::async(std::launch::async, &Follower::run, std::ref(pool), std::move(settings),
                           std::move(snapshot), end, seconds)) {}

Follower::Progress Follower::run(DevicePool& pool, const dispatch::Settings& settings,
                                 Snapshot snapshot, double end, double seconds) {
  snapshot.variables.changed.assign(snapshot.variables.changed.size(), true);
  interpreter::Context host{pool.program, pool.bindings, snapshot.variables};
  int64_t next_id = 0;
  dispatch::Log log;
  try {
    const std::unique_ptr<World> world = make_device_world(host, next_id, {}, pool, settings, log);
    world->open(std::vector<space::NeighbourOrder>(pool.program.populations.size()));
    world->set_places(snapshot.population, std::move(snapshot.places));
    world->post(snapshot.events);
    pool.finish();
    const double start = pool.now();
    const double reached = world->run_events(snapshot.time, end, seconds).reached;
    return {reached, pool.now() - start};
  } catch (const Error&) {
    return {snapshot.time, seconds};  // a fault is the leader's to report
  }
}

std::optional<Follower::Speeds> Follower::compare(double reached, double seconds) {
  leader_.push_back({reached, seconds + (leader_.empty() ? 0 : leader_.back().seconds)});
  if (follower_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return std::nullopt;
  const Progress own = follower_.get();
  const auto level = std::ranges::find_if(
      leader_, [&](const Progress& each) { return each.reached >= own.reached; });
  // A leader that is this far behind has lost, and need not be waited for.
  constexpr double kHopeless = 4;
  if (level == leader_.end() && leader_.back().seconds < kHopeless * own.seconds)
    return std::nullopt;
  const auto speed = [&](const Progress& progress) {
    return (progress.reached - start_) / std::max(progress.seconds, 1e-9);
  };
  return Speeds{speed(own), speed(level == leader_.end() ? leader_.back() : *level)};
}

}  // namespace absim::runtime
