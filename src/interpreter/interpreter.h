// Runs IR on the host: constants, main, sequential steps, and step functions under --reference.
#pragma once

#include <span>
#include <vector>

#include "ir/fault.h"

namespace absim::interpreter {

/// Thrown by a failed Check; the caller knows where the run was.
struct FaultRaised : std::exception {
  explicit FaultRaised(const ir::Fault& raised) : fault(raised) {}
  ir::Fault fault;
};

/// Thrown once the context has no iterations left.
struct Exhausted : std::exception {};

/// What main and sequential steps ask of the engine.
class Host {
 public:
  virtual ~Host() = default;

  /// Carries out one of the host's statements, given its args with arrays spread out.
  /// The result goes to the statement's variable, if it has one.
  virtual ir::Cell perform(const ir::Stmt& stmt, std::span<const ir::Cell> args) = 0;
};

/// The agents as one call of a step function sees them.
class Surroundings {
 public:
  virtual ~Surroundings() = default;

  /// The value of Row, Coordinate or FirstId.
  virtual ir::Cell self(const ir::Node& node) const = 0;
  virtual ir::Cell member(int population, int column, int64_t row, int64_t offset) const = 0;

  /// The rows of a Near or On loop.
  virtual std::vector<int32_t> query(const ir::Stmt& loop, std::span<const ir::Cell> args) = 0;
  virtual void set_result(int column, int64_t offset, ir::Cell value) = 0;
  virtual void append(int outbox, std::span<const ir::Cell> row) = 0;
  virtual void remove() = 0;

  // The handlers of events need none of these. A Distant row is the same as a member's.
  virtual int64_t fetch(int /*population*/, int64_t /*id*/) { return -1; }
  virtual ir::Cell inbox(int /*column*/, int64_t /*message*/, int64_t /*offset*/) const {
    return {};
  }
  virtual ir::Cell roster(int /*roster*/, int64_t /*offset*/) { return {}; }
};

/// What all the code of one run shares.
struct Context {
  const ir::Program& program;
  const ir::Bindings& bindings;
  ir::Variables& variables;
  Host* host = nullptr;
  Surroundings* surroundings = nullptr;

  int64_t iterations_left = INT64_MAX;  // of all loops and calls together

  const ir::Column& global(int index) const {
    return values_of(index, program, bindings, variables);
  }
};

/// One activation of a function. It can be run again, and in parts.
class Frame {
 public:
  Frame(Context& context, const ir::Function& function);

  void run() { run(function_.body); }
  void run(std::span<const ir::Stmt> block) { execute(block); }
  ir::Cell evaluate(const ir::Node& node);

  /// The scalar `further` along an array.
  ir::Cell load(const ir::Node& storage, int64_t further);
  ir::Cell& slot(int variable, int64_t offset = 0) { return cells_[starts_[variable] + offset]; }

 private:
  static constexpr int kCarryOn = -1;

  // These return the label being left, or kCarryOn.
  int execute(std::span<const ir::Stmt> block);
  int execute(const ir::Stmt& stmt);
  int loop(const ir::Stmt& stmt);

  void declare(const ir::Stmt& stmt);
  void call(const ir::Stmt& stmt);
  void store(const ir::Node& storage, int64_t further, ir::Cell value);
  ir::Cell from_engine(const ir::Node& node);
  std::span<const ir::Cell> arguments(const ir::Stmt& stmt);
  int64_t integer(const ir::Expr& expr) { return evaluate(*expr).integer; }

  Context& context_;
  const ir::Function& function_;
  std::vector<size_t> starts_;
  std::vector<ir::Cell> cells_;
  std::vector<ir::Cell> arguments_;
  uintptr_t stack_base_;
};

}  // namespace absim::interpreter
