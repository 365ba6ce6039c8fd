// A rank's pending events on its device; kernels/event_lists.cl describes the lists and the
// kernels.
#pragma once

#include "runtime/stepping/host_handlers.h"

namespace absim::runtime {

class EventLists {
 public:
  EventLists(RankContext& context, Places& places, HostHandlers& handlers);

  /// As of the last `wait`. Changes to it reach the device with `write_round`.
  numerics::Shared::EventRound round{};
  void write_round();

  /// Takes events and cancellations for the rank's own places.
  void add(const events::Batch& messages);
  /// Between two runs of an engine: adds the events to a queue, and keeps them.
  void copy_to(events::Queue& queue) const;
  /// Adds to the Places' `events_handled`.
  void report_loads() const;
  /// Of pending and handled events, cancellations and records.
  int64_t size() const { return round.nodes - 1 - free_nodes(); }

  // The three parts of a round. They only queue kernels.
  void find_earliest(bool chooses_window);
  /// From the earliest time in `round`.
  void choose_window();
  void handle_window();

  /// Reads `round`. If the lists were full, they grow and the round is completed, unless the rank
  /// is short of memory.
  void wait();
  /// The records and faults that are final, and the messages for other ranks.
  events::Batch take_leaving();
  /// The head of the event that has met a fault.
  events::Message cause_of(const events::Message& fault) const;

 private:
  int64_t free_nodes() const { return round.returned - round.taken; }
  std::vector<device::Buffer> pool_buffers() const { return {round_, nodes_, ring_}; }
  std::vector<device::Buffer> list_buffers() const;
  size_t bytes_of(int64_t messages) const { return messages * round.words * sizeof(int64_t); }
  /// Makes sure of that many free nodes.
  void reserve(int64_t nodes);
  void launch_handlers(bool restores);

  RankContext& context_;
  DevicePool& pool_;
  Places& places_;
  HostHandlers& handlers_;
  device::Buffer round_{sizeof round};
  device::Buffer nodes_;
  device::Buffer ring_;
  device::Buffer lists_;
  device::Buffer leaving_;
  device::Buffer taken_;
  device::Buffer partials_;
  device::Buffer is_event_;
  device::Buffer staging_;
  LaunchPart part_;
};

}  // namespace absim::runtime
