// Events under --reference, which the engines are tested against: one priority queue, and the
// interpreter.
#pragma once

#include <atomic>
#include <optional>
#include <queue>

#include "interpreter/interpreter.h"
#include "runtime/world/world.h"
#include "support/watchdog.h"

namespace absim::runtime {

class ReferenceEvents : private interpreter::Surroundings {
 public:
  ReferenceEvents(interpreter::Context& context, std::vector<ir::Table>& tables)
      : context_(context),
        program_(context.program),
        bindings_(context.bindings),
        tables_(tables) {}

  // As those of a World.
  void post(const events::Batch& events);
  EventProgress run(double until, double seconds);
  events::Batch pending() const;

  int64_t pending_count() const { return std::ssize(queue_); }
  int64_t handled() const { return handled_; }

 private:
  /// The first columns of its outbox, in the order that decides; then the outbox and the whole row.
  struct Event {
    std::tuple<double, int64_t, int64_t, int64_t> key;
    int outbox = 0;
    std::vector<ir::Cell> row;
    bool operator<(const Event& other) const { return key > other.key; }
  };

  int64_t place() const { return event_.row[ir::Outbox::kTarget].integer; }
  ir::Cell self(const ir::Node& node) const override;
  ir::Cell member(int population, int column, int64_t row, int64_t offset) const override;
  std::vector<int32_t> query(const ir::Stmt& /*loop*/,
                             std::span<const ir::Cell> /*args*/) override {
    return {};
  }
  void set_result(int column, int64_t offset, ir::Cell value) override;
  void append(int outbox, std::span<const ir::Cell> row) override;
  void remove() override {}

  interpreter::Context& context_;
  const ir::Program& program_;
  const ir::Bindings& bindings_;
  std::vector<ir::Table>& tables_;
  int population_ = 0;
  std::priority_queue<Event> queue_;
  Event event_;
  OutboxRows records_;
  int64_t handled_ = 0;
  std::atomic<int> handled_kind_ = 0;
  std::optional<Activity> at_one_time_;  // lasts until simulated time moves on
};

}  // namespace absim::runtime
