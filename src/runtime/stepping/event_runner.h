// Chooses which engine and device handle a rank's events, and whether those wait on the host or on
// the device.
#pragma once

#include "runtime/dispatch/contest.h"
#include "runtime/dispatch/settings.h"
#include "runtime/stepping/event_lists.h"
#include "runtime/stepping/follower.h"

namespace absim::runtime {

/// Every member but the const ones is collective.
class EventRunner {
 public:
  EventRunner(RankContext& context, Places& places, StepLauncher& launcher, Outboxes& outboxes,
              const dispatch::Settings& settings, dispatch::Log& log);

  void post(const events::Batch& events);
  events::Batch pending() const;
  int64_t pending_count() const;

  /// As World::run_events.
  EventProgress advance(double from, double to, double seconds);

  /// This rank's work on its queue so far, without waiting for its device or for other ranks.
  double host_seconds() const { return host_seconds_; }
  /// Tells the places their loads, has them moved, and sends their events after them.
  void move_places(const std::function<void()>& repartition);

 private:
  struct Contestant {
    std::string engine_name;
    int device;
    bool has_lists;  // on the device
    events::Engine* engine;
  };

  void add_contestants(const std::string& engine, const dispatch::Settings& settings);
  /// Puts the pending events where the contestant needs them.
  void hand_to(int contestant);
  void move_events_to_host();
  bool can_follow_beside(const Contestant& follower, const Contestant& leader) const;
  void start_follower(const Contestant& follower, double from, double to);
  double run(double from, double to, double seconds);

  RankContext& context_;
  Places& places_;
  const analysis::Effects& effects_;
  HostHandlers handlers_;
  events::EventExchange& exchange_;
  std::unique_ptr<EventLists> lists_;
  std::map<std::pair<std::string, bool>, std::unique_ptr<events::Engine>> engines_;
  std::vector<Contestant> contestants_;
  std::optional<dispatch::Contest> contest_;
  int runner_ = 0;
  double host_seconds_ = 0;
  std::map<int, std::unique_ptr<DevicePool>> followers_pools_;  // by device
  std::optional<Follower> follower_;
};

}  // namespace absim::runtime
