// Either engine, for events that are on the device. A lone rank queues many rounds at a time.
// Several ranks meet in each round, to exchange events and to agree on the earliest time.
#pragma once

#include "runtime/stepping/event_lists.h"

namespace absim::runtime {

class DeviceEngine : public events::Engine {
 public:
  /// There must be `lists` whenever it advances.
  DeviceEngine(events::EventExchange& exchange, std::unique_ptr<EventLists>& lists,
               bool is_optimistic);

  double advance(double end, double seconds) override;

 private:
  /// Returns how many rounds are worth queueing next.
  int64_t run_alone(int64_t rounds, double seconds_left);
  void run_among_ranks();
  /// Collective. Takes in what the rounds have left for the host, and throws if the run cannot go
  /// on. Returns whether any rank is late.
  bool review(bool is_late);

  events::EventExchange& exchange_;
  std::unique_ptr<EventLists>& lists_;
  const bool is_optimistic_;
  int64_t window_;
  int64_t usual_rounds_ = 4;
};

}  // namespace absim::runtime
