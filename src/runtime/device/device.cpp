#include "runtime/device/device.h"

#include <algorithm>
#include <utility>

#include "runtime/device/opencl.h"
#include "runtime/device/pinned_transfers.h"
#include "support/bytes.h"
#include "support/stopwatch.h"

namespace absim::device {
namespace {

// Smaller writes are copied aside and queued; larger ones are worth a wait.
constexpr size_t kLargestStagedWrite = size_t{1} << 20;

}  // namespace

void Counts::add(const Counts& before, const Counts& after) {
  launches += after.launches - before.launches;
  waits += after.waits - before.waits;
  bytes_written += after.bytes_written - before.bytes_written;
  bytes_read += after.bytes_read - before.bytes_read;
}

Device::Device(Address address, ModuleCache& cache) : impl_(std::make_unique<Impl>()) {
  cl_int status = CL_SUCCESS;
  std::shared_ptr<ModuleCache::Entry>& entry =
      cache.entries_[{address.index, address.part, address.parts}];
  if (!entry) {
    const cl::Device device = find_device(address);
    const cl::Context context(device, nullptr, nullptr, nullptr, &status);
    check(status, "start");
    entry = std::make_shared<ModuleCache::Entry>(ModuleCache::Entry{device, context});
  }
  impl_->cached = entry;
  impl_->device = entry->device;
  impl_->context = entry->context;
  description_ = describe(impl_->device);
  if (description_.uses_host_threads)
    impl_->host_threads = description_.compute_units /= address.parts;
  impl_->queue =
      cl::CommandQueue(impl_->context, impl_->device,
                       description_.uses_host_threads ? 0 : CL_QUEUE_PROFILING_ENABLE, &status);
  check(status, "make a queue");
  description_.memory /= address.sharers;
  impl_->is_gpu = description_.kind == "gpu";
  impl_->unused = cl::Buffer(impl_->context, CL_MEM_READ_WRITE, 64, nullptr, &status);
  check(status, "allocate a buffer");
  if (description_.kind == "cpu") return;
  if (description_.shares_host_memory) {
    HostMemory::align_to_pages();
  } else {
    impl_->transfers =
        std::make_unique<PinnedTransfers>(impl_->context, impl_->device, description_);
  }
}

Device::~Device() { impl_->queue.finish(); }

const std::byte* Device::readable_on_host(const Buffer& buffer) {
  return Impl::acquire_on_host(*this, buffer, false);
}

std::byte* Device::writable_on_host(const Buffer& buffer) {
  return Impl::acquire_on_host(*this, buffer, true);
}

void Device::write(const Buffer& buffer, size_t offset, std::span<const std::byte> bytes) {
  if (bytes.empty()) return;
  counts_.bytes_written += std::ssize(bytes);
  if (std::byte* target = Impl::acquire_on_host(*this, buffer, true))
    return copy_bytes(bytes, target + offset);
  if (impl_->transfers) {
    PinnedTransfers::Events after;
    Replica& replica = Impl::acquire_for_transfer(*this, buffer, true, after);
    replica.transfer = impl_->transfers->write(replica.buffer, offset, bytes, after);
    return;
  }
  const cl::Buffer& target = Impl::acquire(*this, buffer, true);
  const bool waits = bytes.size() > kLargestStagedWrite;
  counts_.waits += waits ? 1 : 0;
  if (!waits) bytes = impl_->staged.emplace_back(bytes.begin(), bytes.end());
  const Activity activity = impl_->waiting();
  check(impl_->queue.enqueueWriteBuffer(target, waits ? CL_TRUE : CL_FALSE, offset, bytes.size(),
                                        bytes.data()),
        "receive data");
}

void Device::start_read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes) {
  if (bytes.empty()) return;
  counts_.bytes_read += std::ssize(bytes);
  if (const std::byte* source = Impl::acquire_on_host(*this, buffer, false))
    return copy_bytes({source + offset, bytes.size()}, bytes.data());
  if (impl_->transfers) {
    PinnedTransfers::Events after;
    Replica& replica = Impl::acquire_for_transfer(*this, buffer, false, after);
    replica.transfer = impl_->transfers->start_read(replica.buffer, offset, bytes, after);
    return;
  }
  const cl::Buffer& source = Impl::acquire(*this, buffer, false);
  check_work(impl_->queue.enqueueReadBuffer(source, CL_FALSE, offset, bytes.size(), bytes.data()),
             "send data", description_);
}

void Device::fill(const Buffer& buffer, size_t offset, size_t bytes, uint8_t value) {
  if (bytes == 0) return;
  if (std::byte* target = Impl::acquire_on_host(*this, buffer, true)) {
    std::fill_n(target + offset, bytes, std::byte{value});
    return;
  }
  const cl::Buffer& target = Impl::acquire(*this, buffer, true);
  // Some runtimes store one pattern at a time.
  const cl_uint word = value * 0x01010101U;
  check((offset | bytes) % sizeof word == 0
            ? impl_->queue.enqueueFillBuffer(target, word, offset, bytes)
            : impl_->queue.enqueueFillBuffer(target, value, offset, bytes),
        "clear a buffer");
}

void Device::copy(const Buffer& from, const Buffer& to, size_t to_offset, size_t bytes,
                  size_t from_offset) {
  if (bytes == 0) return;
  if (const std::byte* on_host = Impl::acquire_on_host(*this, from, false))
    return copy_bytes({on_host + from_offset, bytes},
                      Impl::acquire_on_host(*this, to, true) + to_offset);
  Impl::acquire(*this, from, false);
  const cl::Buffer& target =
      Impl::acquire(*this, to, true);  // may finish the device, and so release `from`
  const cl::Buffer& source = Impl::acquire(*this, from, false);
  check(impl_->queue.enqueueCopyBuffer(source, target, from_offset, to_offset, bytes),
        "copy a buffer");
}

void Device::charge(double* seconds) { impl_->account = seconds; }

void Device::launch(const Kernel& kernel, size_t items, size_t group, bool deferred, int64_t rows) {
  if (items == 0) return;
  const std::optional<Kernel> joined =
      kernel.impl_->number < 0 ? std::nullopt : std::optional(kernel.for_joined());
  const Kernel& whole = joined ? *joined : kernel;
  ++counts_.launches;
  group = std::min(group, whole.impl_->largest_group);
  Impl::Launch launch{std::vector<cl_mem>(whole.arguments_.size()),
                      (items + group - 1) / group * group, group, impl_->account, rows};
  // Fetching a buffer from another device waits for this one, which marks the buffers acquired so
  // far as no longer in use. They are then acquired again.
  for (int64_t finishes = -1; std::exchange(finishes, impl_->finishes) != impl_->finishes;) {
    for (size_t i = 0; i < launch.buffers.size(); ++i) {
      const Buffer* buffer = std::get_if<Buffer>(&whole.arguments_[i]);
      if (buffer != nullptr)
        launch.buffers[i] = Impl::acquire(*this, *buffer, whole.impl_->may_write.at(i)).get();
    }
  }
  if (!deferred) return impl_->enqueue(whole, launch);
  impl_->deferred.emplace_back(whole, std::move(launch));
}

int Device::best_items(const Kernel& kernel, int64_t rows) const {
  return impl_->may_share() ? kernel.impl_->thread_choice.parts(rows, impl_->host_threads) : 1;
}

void Device::note_timestep(double seconds, int64_t rows) {
  impl_->thread_trial.note_timestep(seconds, rows);
}

// PoCL would compile a kernel twice, for launches with an offset and for those without. So those
// that host threads may share always have one, in bits that RUN_NUMBER of the kernels ignores.
cl::NDRange Device::Impl::offset(size_t first, size_t group) const {
  if (host_threads > 0 && group == 1) first += size_t{1} << 32;
  return first == 0 ? cl::NullRange : cl::NDRange(first);
}

// Each part is one work-item. PoCL 3 miscounts the users of a kernel's code if launches of
// different sizes run at once.
void Device::Impl::run_on_host_threads(const Kernel& bound, const Launch& launch) {
  const size_t items = launch.items;
  const bool has_choice = host_threads > 1 && launch.rows > 0 && launch.group == 1;
  const bool is_shared = has_choice && may_share() && items > 1 &&
                         items <= size_t{kMostPartsForThread} * host_threads &&
                         bound.impl_->thread_choice.parts(launch.rows, host_threads) > 1;
  std::atomic<cl_int> status = CL_SUCCESS;
  const auto run = [&](const cl::CommandQueue& own, size_t first, size_t count) {
    cl_int result = own.enqueueNDRangeKernel(bound.impl_->kernel, offset(first, launch.group),
                                             count, launch.group);
    if (result == CL_SUCCESS) result = own.finish();
    if (result != CL_SUCCESS) status = result;
  };
  if (is_shared && !team) {
    team_queues = {queue};
    while (std::ssize(team_queues) < host_threads) team_queues.emplace_back(context, device);
    team = std::make_unique<ThreadTeam>(host_threads);
  }
  const Stopwatch watch;
  if (is_shared) {
    ThreadChoice& choice = bound.impl_->thread_choice;
    const int done = choice.wants_first_part_alone(launch.rows) ? 1 : 0;
    if (done > 0) {
      run(queue, 0, 1);
      choice.note(launch.rows, false, watch.seconds() * static_cast<double>(items));
    }
    team->share(static_cast<int>(items) - done,
                [&](int thread, int item) { run(team_queues[thread], done + item, 1); });
  } else {
    run(queue, 0, items);
  }
  const double seconds = watch.seconds();
  check(status, "start a kernel");
  if (has_choice) bound.impl_->thread_choice.note(launch.rows, is_shared, seconds);
  if (launch.account != nullptr) host_charges.emplace_back(launch.account, seconds);
}

// A display's driver stops a kernel after about two seconds. Only a model's own can take so long.
size_t Device::Impl::items_at_once(const Kernel& bound, const Launch& launch) const {
  if (!is_gpu || !bound.describe) return SIZE_MAX;
  constexpr double kLongestSeconds = 0.25;
  constexpr double kFewestItems = 1 << 13;  // fewer would leave most of a GPU idle
  constexpr double kFirstItems = 1 << 17;
  const double each = bound.impl_->seconds_per_item;
  const double items =
      each > 0 ? std::clamp(kLongestSeconds / each, kFewestItems, 0x1p40) : kFirstItems;
  return static_cast<size_t>(items) / launch.group * launch.group;
}

void Device::Impl::enqueue(const Kernel& bound, const Launch& launch) {
  cl::Kernel& kernel = bound.impl_->kernel;
  for (cl_uint i = 0; i < launch.buffers.size(); ++i) {
    const auto* bytes = std::get_if<Kernel::Bytes>(&bound.arguments_[i]);
    check(bytes != nullptr ? kernel.setArg(i, bytes->size(), bytes->data())
                           : kernel.setArg(i, sizeof(cl_mem), &launch.buffers[i]),
          "take an argument");
  }
  // Some runtimes do the work within the call that queues it.
  std::optional<Activity> activity;
  if (bound.describe) activity.emplace(bound.describe);
  is_busy = true;
  if (host_threads > 0) return run_on_host_threads(bound, launch);
  for (size_t first = 0, items = 0; first < launch.items; first += items) {
    if (first > 0) check(queue.flush(), "start its work");
    items = std::min(items_at_once(bound, launch), launch.items - first);
    cl::Event event;
    check(queue.enqueueNDRangeKernel(kernel, offset(first, launch.group), items, launch.group,
                                     nullptr, launch.account != nullptr ? &event : nullptr),
          "start a kernel");
    if (launch.account != nullptr)
      charges.push_back(
          {event, launch.account, bound.describe, first == 0 ? bound.impl_ : nullptr, items});
  }
}

Activity Device::Impl::waiting() const {
  return Activity([this] {
    for (const Charge& charge : charges) {
      if (charge.event.getInfo<CL_EVENT_COMMAND_EXECUTION_STATUS>() != CL_COMPLETE)
        return charge.describe ? charge.describe() : std::string();
    }
    return std::string();
  });
}

void Device::start_deferred() {
  for (const auto& [kernel, launch] : std::exchange(impl_->deferred, {}))
    impl_->enqueue(kernel, launch);
  cl::Event end;
  check(impl_->queue.enqueueMarkerWithWaitList(nullptr, &end), "start its work");
  flush();
  // A runtime that has ever left work running has threads of its own.
  const cl_int status = end.getInfo<CL_EVENT_COMMAND_EXECUTION_STATUS>();
  if (status != CL_COMPLETE) impl_->works_in_callers_thread = false;
}

bool Device::works_in_callers_thread() const { return impl_->works_in_callers_thread; }

bool Device::has_deferred() const { return !impl_->deferred.empty(); }

void Device::flush() { check(impl_->queue.flush(), "start its work"); }

void Device::finish() {
  if (!std::exchange(impl_->is_busy, false)) return;
  ++impl_->finishes;
  ++counts_.waits;
  {
    const Activity activity = impl_->waiting();
    if (impl_->host_threads == 0)
      check_work(impl_->queue.finish(), "finish its work", description_);
    if (impl_->transfers) impl_->transfers->finish();
  }
  impl_->staged.clear();
  for (const auto& [event, account, describe, kernel, items] : impl_->charges) {
    const cl_ulong nanoseconds = event.getProfilingInfo<CL_PROFILING_COMMAND_END>() -
                                 event.getProfilingInfo<CL_PROFILING_COMMAND_START>();
    const double seconds = static_cast<double>(nanoseconds) / 1e9;
    *account += seconds;
    if (kernel) kernel->seconds_per_item = seconds / static_cast<double>(items);
  }
  impl_->charges.clear();
  for (const auto& [account, seconds] : impl_->host_charges) *account += seconds;
  impl_->host_charges.clear();
}

}  // namespace absim::device
