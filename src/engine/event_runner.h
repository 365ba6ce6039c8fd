// Events on a rank's devices: runs their handlers there, and has the engines take turns.
#pragma once

#include "dispatch/contest.h"
#include "dispatch/settings.h"
#include "engine/places.h"
#include "engine/step_launcher.h"
#include "events/office.h"

namespace absim::engine {

/// Every member but `pending` and `pending_count` is collective.
class EventRunner : private events::Handlers {
 public:
  EventRunner(Site& site, Places& places, StepLauncher& launcher,
              const dispatch::Settings& settings, dispatch::Log& log);

  void post(const events::Batch& events) { office_.post(events); }
  events::Batch pending() const { return office_.queue.all(); }
  int64_t pending_count() const { return office_.pending_count(); }
  /// As World::run_events.
  EventProgress advance(double from, double to, double seconds);

 private:
  struct Contestant {
    events::Engine* engine;
    int unit;
  };

  int owner(int32_t place) const override;
  size_t state_words() const override { return launcher_.kernel(step_).saved_words; }
  void run(const events::Batch& events, events::Batch& left, std::vector<int64_t>* saved) override;
  void restore(const std::map<int32_t, std::vector<int64_t>>& states) override;
  int32_t launch(int32_t events);
  void undo(const events::Batch& events);

  Site& site_;
  Places& places_;
  StepLauncher& launcher_;
  events::Office office_;
  const int step_;
  const std::vector<int> written_;  // columns
  Part buffers_;
  std::vector<std::unique_ptr<events::Engine>> engines_;
  std::vector<Contestant> contestants_;
  std::optional<dispatch::Contest> contest_;
  int runner_ = 0;
};

}  // namespace absim::engine
