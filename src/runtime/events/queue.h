// A rank's pending events. All those before a given time are taken out together.
//
// It is a radix heap: an event lies in the bucket of the highest bit in which its time differs from
// the last such limit. So it moves only a few times, and always in a stream.
#pragma once

#include <unordered_set>

#include "runtime/events/batch.h"

namespace absim::events {

constexpr int64_t kNever = INT64_MAX;

class Queue {
 public:
  explicit Queue(int words) : buckets_(65, Bucket{Batch(words)}), spare_(words) {}

  void push(const Message& event) {
    Bucket& bucket = buckets_[event.time < base_
                                  ? 0
                                  : 1 + std::bit_width(static_cast<uint64_t>(event.time ^ base_))];
    bucket.events.push(event);
    bucket.earliest = std::min(bucket.earliest, event.time);
  }

  /// The event, which must be pending, will never be taken.
  void cancel(const Message& event);

  /// No event is earlier, though one that has been cancelled may make this too early.
  int64_t earliest() const;
  void take_before(int64_t limit, Batch& taken);
  Batch all() const;
  /// With those that have been cancelled but are still stored.
  int64_t size() const;

 private:
  struct Bucket {
    Batch events;
    int64_t earliest = kNever;
  };

  // After a rollback a sender reuses its serial numbers, so the round is part of an event's
  // identity.
  using Identity = std::array<int32_t, 3>;
  struct Hash {
    size_t operator()(const Identity& id) const {
      return (id[0] * size_t{0x9e3779b97f4a7c15} + id[1]) * 0xff51afd7ed558ccd + id[2];
    }
  };
  static Identity identity(const Message& event) {
    return {event.sender, event.serial, event.cause};
  }

  void sift(Bucket& bucket, int64_t limit, Batch& taken);

  std::vector<Bucket> buckets_;  // the first is for stragglers, which lie before `base_`
  Batch spare_;
  int64_t base_ = 0;
  std::unordered_set<Identity, Hash> cancelled_;
};

}  // namespace absim::events
