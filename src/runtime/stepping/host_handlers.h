// Runs handlers on the device for the engines whose queue is on the host.
#pragma once

#include "runtime/events/event_exchange.h"
#include "runtime/stepping/step_launcher.h"

namespace absim::runtime {

class HostHandlers : public events::Handlers {
 public:
  HostHandlers(RankContext& context, Places& places, StepLauncher& launcher, Outboxes& outboxes);

  int32_t own_row(int32_t place) const override { return places_.own_row(place); }
  int32_t own_rows() const override { return places_.owned(); }
  std::vector<int32_t> owners_of(std::vector<int32_t> places) const override {
    return places_.owners_of(std::move(places));
  }
  size_t state_words() const override { return launcher_.kernel(step).saved_words; }
  void run(const events::Batch& events, events::Batch& left, std::vector<int64_t>* saved) override;
  void restore(const std::map<int32_t, std::vector<int64_t>>& states) override;

  /// Launches the handlers over a `part` that has its buffers, with that much `room` for what they
  /// send.
  void launch(LaunchPart& part, int32_t room);

  const int step;
  events::EventExchange exchange;

 private:
  RankContext& context_;
  Places& places_;
  StepLauncher& launcher_;
  Outboxes& outboxes_;
  const std::vector<int> written_;  // columns
  LaunchPart buffers_;
  int32_t room_ = 0;
  size_t batches_ = 0;
};

}  // namespace absim::runtime
