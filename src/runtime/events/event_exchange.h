// What both engines work on: the handlers, the queue of pending events, and the exchange of events
// between ranks. Whenever an engine returns, all that it has handled is final, so the other engine
// can take over.
#pragma once

#include <atomic>
#include <map>
#include <optional>

#include "cluster/communicator.h"
#include "ir/fault.h"
#include "runtime/events/queue.h"
#include "support/watchdog.h"

namespace absim::events {

/// A rank's places, wherever their handlers run.
class Handlers {
 public:
  virtual ~Handlers() = default;

  /// -1 unless this rank owns the place.
  virtual int32_t own_row(int32_t place) const = 0;
  virtual int32_t own_rows() const = 0;
  /// Collective.
  virtual std::vector<int32_t> owners_of(std::vector<int32_t> places) const = 0;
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

class EventExchange {
 public:
  /// The events may take up to `memory` bytes.
  EventExchange(const ir::Program& program, const ir::Bindings& bindings,
                cluster::Communicator ranks, Handlers& handlers, double memory);

  const ir::Program& program;
  const ir::Bindings& bindings;
  const ir::EventTimes times;
  const cluster::Communicator ranks;
  Handlers& handlers;
  Queue queue;
  std::map<int, ir::Table> records;  // committed ones, by outbox
  Counts counts;

  bool is_event(const Message& message) const {
    return message.kind >= 0 && is_event_[message.kind] != 0;
  }
  void file_record(const Message& record);

  int32_t own_row(int32_t place) const {
    return ranks.size() == 1 ? place : handlers.own_row(place);
  }

  /// False if the message is for one of this rank's places. Otherwise it goes with the next
  /// exchange.
  bool forward(const Message& message) {
    const bool is_foreign = own_row(message.target) < 0;
    if (is_foreign) outgoing_.push(message);
    return is_foreign;
  }
  /// Collective. Each sender's messages stay in order.
  const Batch& exchange();
  /// Collective. Queues events that any rank has made.
  void post(const Batch& events);

  /// Collective. Throws for the first of all ranks' failures.
  [[noreturn]] void throw_first(const std::vector<Failure>& failures) const;

  /// Whether a round that has `handled` some events may keep those that it has `sent`. If not, the
  /// run cannot go on: the rank votes `is_short_of_memory`, and then all call `throw_shortage`.
  bool has_room_for(int64_t handled, int64_t sent);
  /// With those that a round under way has taken from the queue.
  int64_t pending_count() const { return std::max(queue.size(), pending_after_round_); }
  bool is_short_of_memory() const { return !shortage_.empty(); }
  [[noreturn]] void throw_shortage() const;

  /// Before each round, so that the user can be told if simulated time stands still.
  /// `kind` is that of one of its events, or -1.
  void note_round(int64_t earliest, int kind);
  void end_interval() { standstill_.reset(); }

 private:
  double memory_;
  int64_t pending_after_round_ = 0;
  std::string shortage_;  // the message
  int64_t earliest_ = -1;
  std::atomic<int> last_kind_ = -1;
  std::optional<Activity> standstill_;
  std::vector<uint8_t> is_event_;
  Batch outgoing_;
  Batch incoming_;
};

Failure failure_of(const Message& event, const Message& fault);
/// Collective. The message for the user.
std::string describe(const ir::Program& program, const ir::Bindings& bindings,
                     const Failure& failure, const cluster::Communicator& ranks);
/// "in handler 'serve', at time 2.5". There must be some `events`.
std::string describe_handlers(const ir::Program& program, const Batch& events);
/// "there is not enough memory for 1,000,000 pending Customer events on one rank: ...".
std::string describe_shortage(const std::string& type, int64_t count, double needed, double memory);

/// Every member is collective.
class Engine {
 public:
  virtual ~Engine() = default;
  /// Handles the events before `end`, or fewer if that takes more than `seconds`. Returns the time
  /// before which all have been handled.
  virtual double advance(double end, double seconds) = 0;
};

// Each is defined in the file of its name.
std::unique_ptr<Engine> make_conservative(EventExchange& exchange);
std::unique_ptr<Engine> make_optimistic(EventExchange& exchange);

}  // namespace absim::events
