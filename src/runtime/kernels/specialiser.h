// Replaces a run's general kernels with specialised ones, if the run is long enough to repay the
// compiling. That happens in the background, and the run never waits for it.
#pragma once

#include <future>

#include "runtime/device/compile_helper.h"
#include "runtime/kernels/device_pool.h"

namespace absim::runtime {

class Specialiser {
 public:
  Specialiser(DevicePool& pool, cluster::Communicator ranks);

  /// Abandons any compiling that is under way.
  ~Specialiser();
  Specialiser(const Specialiser&) = delete;
  Specialiser& operator=(const Specialiser&) = delete;

  /// Collective. All ranks give the same `seconds_left`. It is called
  /// between launches, and may swap the kernels.
  void update(double seconds_left);

  bool has_swapped() const { return has_swapped_; }

 private:
  enum class Phase {
    Waiting,    // for the run to prove long enough
    Compiling,  // in a helper process of the node's first rank, into the driver's cache
    Loading,    // on a thread of each rank, mostly from that cache
    Over,
  };

  struct Replacement {
    CompiledDevice* compiled;
    codegen::KernelSource source;
    device::Module steps;
  };

  void start_compiling();
  bool compile_in_helper(const device::CompileHelper& helper) const;
  bool load();
  void swap();

  /// Of the work in the background: nothing while it goes on, and then whether it has succeeded.
  std::optional<bool> outcome();

  DevicePool& pool_;
  cluster::Communicator ranks_;
  bool is_first_of_node_;
  Phase phase_ = Phase::Waiting;
  double worthwhile_seconds_;  // the shortest rest of a run that repays the compiling
  std::vector<Replacement> replacements_;
  std::unique_ptr<device::CompileHelper> helper_;
  std::future<bool> work_;
  bool has_swapped_ = false;
};

}  // namespace absim::runtime
