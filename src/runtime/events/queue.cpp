#include "runtime/events/queue.h"

#include <algorithm>

namespace absim::events {

void Queue::cancel(const Message& event) {
  cancelled_.insert(identity(event));
  // Cancelled events far in the future would otherwise pile up.
  if (cancelled_.size() % 4096 != 0) return;
  if (2 * std::ssize(cancelled_) < size()) return;
  Batch none(spare_.words());
  for (Bucket& bucket : buckets_) sift(bucket, 0, none);
}

int64_t Queue::size() const {
  size_t count = 0;
  for (const Bucket& bucket : buckets_) count += bucket.events.size();
  return static_cast<int64_t>(count);
}

int64_t Queue::earliest() const {
  const auto first =
      std::ranges::find_if(buckets_, [](const Bucket& bucket) { return !bucket.events.empty(); });
  return first == buckets_.end() ? kNever : first->earliest;
}

void Queue::sift(Bucket& bucket, int64_t limit, Batch& taken) {
  if (bucket.events.empty()) return;
  spare_.clear();
  std::swap(spare_, bucket.events);
  bucket.earliest = kNever;
  for (size_t i = 0; i < spare_.size(); ++i) {
    const Message& event = spare_[i];
    const bool is_judged = !cancelled_.empty() && (event.time < limit || limit == 0);
    if (is_judged && cancelled_.erase(identity(event)) > 0) continue;
    if (event.time < limit) {
      taken.push(event);
    } else {
      push(event);
    }
  }
  // Small buckets keep their own memory. The large ones pass theirs on, as they fill in turn.
  constexpr size_t kSmall = size_t{1} << 18;
  if (bucket.events.empty() && spare_.size() < kSmall) {
    spare_.clear();
    std::swap(spare_, bucket.events);
  }
}

void Queue::take_before(int64_t limit, Batch& taken) {
  taken.clear();
  const int last = limit <= base_ ? 0 : 1 + std::bit_width(static_cast<uint64_t>(limit ^ base_));
  base_ = std::max(base_, limit);
  for (int bucket = 0; bucket <= last; ++bucket) sift(buckets_[bucket], limit, taken);
}

Batch Queue::all() const {
  Batch events(spare_.words());
  for (const Bucket& bucket : buckets_) {
    for (size_t i = 0; i < bucket.events.size(); ++i) {
      if (!cancelled_.contains(identity(bucket.events[i]))) events.push(bucket.events[i]);
    }
  }
  return events;
}

}  // namespace absim::events
