// What both engines work on: the places' handlers, the pending events, and the post between ranks.
// Between two calls of an engine all of it is committed, so the other engine can take over as it
// is.
#pragma once

#include <map>

#include "cluster/communicator.h"
#include "events/queue.h"

namespace absim::events {

/// A rank's places, wherever their handlers run.
class Handlers {
 public:
  virtual ~Handlers() = default;

  virtual int owner(int32_t place) const = 0;
  /// The size of a saved state.
  virtual size_t state_words() const = 0;
  /// `events` are sorted. `saved`, if given, gets the state of the place before each.
  virtual void run(const Batch& events, Batch& left, std::vector<int64_t>* saved) = 0;
  virtual void restore(const std::map<int32_t, std::vector<int64_t>>& states) = 0;
};

struct Failure {
  Message event;  // only its head
  ir::Fault fault;
};

struct Counts {
  int64_t committed = 0;
  int64_t undone = 0;
  int64_t rounds = 0;
};

class Office {
 public:
  Office(const ir::Model& model, cluster::Communicator ranks, Handlers& handlers);

  const ir::Model& model;
  const ir::Events times;
  const cluster::Communicator ranks;
  Handlers& handlers;
  Queue queue;
  std::map<int, ir::Table> records;  // committed ones, by outbox
  Counts counts;

  bool is_event(const Message& message) const {
    return message.kind >= 0 && is_event_[message.kind] != 0;
  }
  void file_record(const Message& record);

  /// False if the message is for one of this rank's places. Otherwise it goes with the next
  /// exchange.
  bool forward(const Message& message) {
    const int owner = ranks.size() == 1 ? 0 : handlers.owner(message.target);
    if (owner != ranks.rank()) outgoing_[owner].push(message);
    return owner != ranks.rank();
  }
  /// Collective. Each sender's messages stay in order.
  const Batch& exchange();
  /// Collective. Queues events that any rank has made.
  void post(const Batch& events);

  /// Collective. Throws for the first of all ranks' failures.
  [[noreturn]] void throw_first(const std::vector<Failure>& failures) const;

 private:
  std::vector<uint8_t> is_event_;
  std::vector<Batch> outgoing_;
  Batch incoming_;
};

Failure failure_of(const Message& event, const Message& fault);
/// The message for the user.
std::string describe(const ir::Model& model, const Failure& failure);

/// Every member is collective.
class Engine {
 public:
  virtual ~Engine() = default;
  /// Handles the events before `end`, or fewer if that takes more than `seconds`. Returns the time
  /// before which all have been handled.
  virtual double advance(double end, double seconds) = 0;
};

// Each is defined in the file of its name.
std::unique_ptr<Engine> make_conservative(Office& office);
std::unique_ptr<Engine> make_optimistic(Office& office);

}  // namespace absim::events
