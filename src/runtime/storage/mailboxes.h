// Messages on their way from a step function to its handlers. They stay on the device unless their
// receiver is on another rank.
#pragma once

#include <deque>
#include <map>
#include <memory>

#include "runtime/storage/local_populations.h"

namespace absim::runtime {

/// A queue of batches, each of the messages of one kind from one run of a step. Every rank has the
/// same batches, though some may be empty.
class Mailboxes {
 public:
  Mailboxes(RankContext& context, const LocalPopulations& populations)
      : context_(context), populations_(populations) {}

  /// A value of RankContext::migrations at which some agents were all on this rank or its
  /// neighbours, if that is known. It is the same on all ranks.
  using NearbyAt = std::optional<int64_t>;

  void post(int outbox, const std::vector<device::Buffer>& columns, int32_t rows,
            NearbyAt receivers = {});

  /// The outbox of the first batch, which all that follows is about.
  std::optional<int> next() const;

  /// Collective. Brings the messages to their receivers' ranks, and puts them in order. It must be
  /// called again if the receivers have moved.
  void sort();

  /// After `sort`.
  NearbyAt senders() const { return batches_.front().senders; }

  /// With any that have no receiver.
  int32_t count() const { return batches_.front().messages->rows(); }
  /// A column of an Inbox, after `sort`.
  device::Buffer column(int column) const;

  /// Collective. In place of `sort` and the handler, for a Mail that folds.
  void fold();

  void pop();

 private:
  struct Batch {
    int outbox;
    std::unique_ptr<Store> messages;
    NearbyAt receivers;
    NearbyAt senders;
  };

  const ir::Mail& mail() const;
  void forward();

  /// Takes the messages whose receivers this rank does not own out of the first batch.
  ir::Table take_strays();
  void append(const ir::Table& arrived);

  /// Collective. False, with nothing done, unless that brings every message to its receiver.
  bool offer_to_neighbours(const ir::Table& strays);

  /// After a failure, neighbours are not tried for twice as many deliveries as after the last.
  struct Pause {
    int64_t length = 0;
    int64_t left = 0;
  };
  std::map<int, Pause> pauses_;  // by outbox

  RankContext& context_;
  const LocalPopulations& populations_;
  std::map<int, ir::Population> layouts_;  // by outbox
  std::deque<Batch> batches_;
  std::multimap<int, std::unique_ptr<Store>> spares_;  // by outbox
  device::Buffer starts_;
  device::Buffer sequence_;
};

}  // namespace absim::runtime
