// The OpenCL side of this folder's types. Nothing outside the folder includes it.
#pragma once

#define CL_HPP_MINIMUM_OPENCL_VERSION 120
#define CL_HPP_TARGET_OPENCL_VERSION 120
#include <CL/opencl.hpp>

#include <map>
#include <optional>

#include "runtime/device/device.h"
#include "runtime/device/host_memory.h"
#include "runtime/device/thread_choice.h"
#include "runtime/device/thread_team.h"
#include "runtime/device/thread_trial.h"

namespace absim::device {

/// Throws a Failure unless `status` is success.
void check(cl_int status, const char* action);

/// The same for a call that reports how the kernels so far have ended.
void check_work(cl_int status, const char* action, const Description& device);

cl::Device find_device(Address address);
Description describe(const cl::Device& device);

/// A buffer's memory on one device.
struct Replica {
  Device* device = nullptr;
  cl::Buffer buffer;
  bool is_current = false;
  std::byte* on_host = nullptr;  // if the host may use it directly, whenever no kernel is running
  // The device's count of finishes when it was last asked to use and to write the replica.
  int64_t used = -1;
  int64_t written = -1;
  cl::Event transfer;  // on the queue of transfers; no kernel has yet been made to wait for it
};

struct Buffer::Impl {
  /// Lies behind the replicas of all devices that share the host's memory.
  std::shared_ptr<std::optional<HostMemory>> memory;
  std::vector<Replica> replicas;
  const void* constant = nullptr;  // the contents, if they never change
  std::shared_ptr<const void> owner;
};

struct Kernel::Impl {
  cl::Kernel kernel;
  size_t largest_group = 1;
  std::vector<bool> may_write;  // for each argument
  double seconds_per_item = 0;  // in its last timed launch
  ThreadChoice thread_choice;

  // If it is one of several that are joined.
  int32_t number = -1;
  size_t value_bytes = 0;
};

struct Module::Impl {
  cl::Program program;
  cl::Device device;
  std::map<std::string, std::shared_ptr<Kernel::Impl>> kernels;
  Module::Joined joined;
};

struct ModuleCache::Entry {
  cl::Device device;
  cl::Context context;
  std::map<std::string, cl::Program> programs;  // by their source
};

class PinnedTransfers;

struct Device::Impl {
  struct Launch {
    std::vector<cl_mem> buffers;  // for each argument
    size_t items;
    size_t group;
    double* account;
    int64_t rows;  // as for Device::launch
  };

  struct Charge {
    cl::Event event;
    double* account;
    Activity::Describe describe;
    std::shared_ptr<Kernel::Impl> kernel;
    size_t items;
  };

  /// The device's replica, brought up to date once no other device is in the way.
  static const cl::Buffer& acquire(Device& self, const Buffer& buffer, bool writes);
  /// The same as an address, or null. A device that `uses_host_threads` has finished each kernel
  /// when its launch returns, so the host can copy and fill for it without the cost of a command.
  static std::byte* acquire_on_host(Device& self, const Buffer& buffer, bool writes);

  /// The same for the queue of transfers, which must wait for the events that it adds to `after`.
  static Replica& acquire_for_transfer(Device& self, const Buffer& buffer, bool writes,
                                       std::vector<cl::Event>& after);
  static Replica& replica_of(Device& self, const Buffer& buffer);
  static void transfer(const Replica& from, const Replica& to, size_t offset, size_t bytes);
  void enqueue(const Kernel& bound, const Launch& launch);
  bool may_share() const { return host_threads > 1 && thread_trial.uses_threads(); }
  void run_on_host_threads(const Kernel& bound, const Launch& launch);

  /// Of a launch whose first work-item is that one.
  cl::NDRange offset(size_t first, size_t group) const;
  size_t items_at_once(const Kernel& bound, const Launch& launch) const;
  /// For as long as the host waits for the queue.
  Activity waiting() const;

  cl::Device device;
  cl::Context context;
  cl::CommandQueue queue;
  std::unique_ptr<PinnedTransfers> transfers;  // unless the device shares the host's memory
  cl::Buffer unused;  // for arguments that a kernel does not read, since XRT takes no null buffer
  bool is_gpu = false;

  // For a device that `uses_host_threads`. The team starts with the first launch that it shares.
  int host_threads = 0;
  ThreadTrial thread_trial;
  std::vector<cl::CommandQueue> team_queues;
  std::unique_ptr<ThreadTeam> team;
  std::shared_ptr<ModuleCache::Entry> cached;
  std::vector<std::vector<std::byte>> staged;
  std::vector<std::pair<Kernel, Launch>> deferred;
  double* account = nullptr;
  std::vector<Charge> charges;
  std::vector<std::pair<double*, double>>
      host_charges;  // accounts, and seconds by the host's clock
  int64_t finishes = 0;
  bool is_busy = false;
  bool works_in_callers_thread = true;
};

}  // namespace absim::device
