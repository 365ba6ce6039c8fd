// The buffer through which kernels report faults, misses and counts.
#pragma once

#include <optional>

#include "numerics/interface.h"
#include "runtime/kernels/device_pool.h"

namespace absim::runtime {

/// What the kernels have reported since the last `reset`.
struct StepReport {
  bool failed = false;
  bool missed = false;
  int32_t removed = 0;
  std::vector<int32_t> reaches;      // for each population: 0, or one more than the bits of a float
  std::vector<int32_t> outbox_rows;  // including those that did not fit
  uint64_t visits = 0;

  bool undelivered = false;  // by the host: agents are missing, as they could not yet be delivered
};

/// Collective. The greatest of each value over the ranks.
std::vector<StepReport> worst_of(std::vector<StepReport> reports,
                                 const cluster::Communicator& ranks);
inline StepReport worst_of(const StepReport& own, const cluster::Communicator& ranks) {
  return worst_of(std::vector{own}, ranks).front();
}

class Status {
 public:
  explicit Status(DevicePool& pool);

  const device::Buffer& buffer() const { return buffer_; }

  /// A fault stays on record unless `faults_too`.
  void reset(bool faults_too = false);
  StepReport read();
  int32_t listed();
  /// Before the handlers take the same events of the event lists once more.
  void set_batch(int32_t events);

  /// Collective, once some rank has failed: throws for the lowest id among all that faulted.
  [[noreturn]] void throw_fault(const cluster::Communicator& ranks);

 private:
  size_t bytes() const;

  DevicePool& pool_;
  const ir::Program& program_;
  device::Buffer buffer_;
};

}  // namespace absim::runtime
