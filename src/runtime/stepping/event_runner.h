// Runs the handlers of events on a rank's devices, and chooses which engine and device does so.
#pragma once

#include "runtime/dispatch/contest.h"
#include "runtime/dispatch/settings.h"
#include "runtime/events/event_exchange.h"
#include "runtime/stepping/step_launcher.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {

/// Every member but `pending` and `pending_count` is collective.
class EventRunner : private events::Handlers {
 public:
  EventRunner(RankContext& context, Places& places, StepLauncher& launcher,
              const dispatch::Settings& settings, dispatch::Log& log);

  void post(const events::Batch& events) { exchange_.post(events); }
  events::Batch pending() const { return exchange_.queue.all(); }
  int64_t pending_count() const { return exchange_.pending_count(); }
  /// As World::run_events.
  EventProgress advance(double from, double to, double seconds);

 private:
  struct Contestant {
    events::Engine* engine;
    int device;
  };

  int32_t own_row(int32_t place) const override { return places_.own_row(place); }
  int32_t own_rows() const override { return places_.owned(); }
  std::vector<int32_t> owners_of(std::vector<int32_t> places) const override {
    return places_.owners_of(std::move(places));
  }
  size_t state_words() const override { return launcher_.kernel(step_).saved_words; }
  void run(const events::Batch& events, events::Batch& left, std::vector<int64_t>* saved) override;
  void restore(const std::map<int32_t, std::vector<int64_t>>& states) override;
  int32_t launch(int32_t events);
  void undo(const events::Batch& events);

  RankContext& context_;
  Places& places_;
  StepLauncher& launcher_;
  events::EventExchange exchange_;
  const int step_;
  const std::vector<int> written_;  // columns
  LaunchPart buffers_;
  std::vector<std::unique_ptr<events::Engine>> engines_;
  std::vector<Contestant> contestants_;
  std::optional<dispatch::Contest> contest_;
  int runner_ = 0;
};

}  // namespace absim::runtime
