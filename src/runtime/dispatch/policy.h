// Decides, timestep by timestep, which of a rank's devices run which step functions. Whatever it
// measures is work that advances the run.
#pragma once

#include <functional>
#include <memory>

#include "runtime/dispatch/assignment.h"
#include "runtime/dispatch/log.h"
#include "runtime/dispatch/settings.h"

namespace absim::dispatch {

/// Totals so far, once the devices are idle.
struct Reading {
  double seconds = 0;
  double moving_seconds = 0;  // of those, between devices
  double moved_bytes = 0;
  std::vector<double> column_bytes;
  std::vector<double> rows;  // by task
};

using Clock = std::function<Reading()>;

struct Order {
  enum class Watch { Nothing, Timestep, Steps };  // timed steps run one after the other

  Assignment assignment;
  Watch watch = Watch::Nothing;
  bool counts = false;  // interactions
};

class Policy {
 public:
  Policy(Workload workload, const Settings& settings, Clock clock, Log& log);
  virtual ~Policy() = default;
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;

  const Order& order() const { return order_; }

  void begin_timestep(int32_t timestep, int32_t timesteps_left = INT32_MAX);
  /// Does all or part of a task's work.
  void run(int task, const std::function<void()>& work);
  void count(int task, double interactions) { interactions_[task] += interactions; }
  void end_timestep();

  void rule_out(int device, const std::string& reason);

 protected:
  /// Sets the order for the timestep that begins.
  virtual void decide() = 0;
  virtual void learn(double /*timestep_seconds*/) {}

  /// Waits for the devices.
  double now() const { return clock_().seconds; }
  Reading reading() const { return clock_(); }
  /// From the median of each task's times on each device.
  Costs costs() const;
  /// From the tasks' guesses.
  Costs guessed_costs(const Reading& reading) const;
  std::vector<int> usable_devices() const;
  void announce(const Assignment& assignment, const std::string& reason);

  const Workload workload_;
  const Settings settings_;
  Log& log_;
  Order order_;
  int32_t timesteps_left_ = 0;
  std::vector<int> scheduled_;                           // tasks
  std::vector<std::vector<std::vector<double>>> times_;  // by task and device, the latest last
  std::vector<double> interactions_;                     // of this timestep

 private:
  Clock clock_;
  Reading start_;
  std::vector<double> seconds_;
  std::set<int> ruled_out_;
};

}  // namespace absim::dispatch
