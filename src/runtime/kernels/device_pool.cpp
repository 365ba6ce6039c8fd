#include "runtime/kernels/device_pool.h"

#include <algorithm>
#include <cmath>
#include <future>

#include "passes/fold_constants.h"
#include "runtime/kernels/arithmetic_check.h"
#include "runtime/space/slabs.h"
#include "support/memory.h"

namespace absim::runtime {
namespace {

bool is_usable(const CompiledDevice& compiled) { return compiled.why_dropped.empty(); }

}  // namespace

DevicePool::DevicePool(const ir::Program& program, const ir::Bindings& bindings,
                       PoolSettings settings, device::ModuleCache& cache,
                       const cluster::Communicator& ranks)
    : program(program),
      bindings(bindings),
      real(program.real),
      settings_(std::move(settings)),
      cache_(cache),
      node_(ranks.node()) {
  const std::vector<DeviceChoice>& choices = settings_.choices;
  // An FPGA's binary is built beforehand, for any number of ranks.
  if (!ranks.any(has_fpga_shape())) slabs_ = space::slabs_for(bindings.space, ranks.size());
  ranks.together([&] {
    for (const DeviceChoice& choice : choices) {
      try {
        devices_.emplace_back(
            choice, program, bindings,
            codegen::Target{.shape = choice.shape,
                            .distributed = ranks.size() > 1,
                            .has_slabs = slabs_ > 1,
                            .counts = settings_.has_choice && choice.shape != codegen::Shape::Fpga,
                            .on_chip_bytes = choice.on_chip_bytes},
            settings_.kernels, cache);
      } catch (const device::Failure& failure) {
        if (devices_.empty() && &choice == &choices.back()) throw;
        settings_.warn(fmt::format("absim: warning: device {} is dropped: {}", choice.address.index,
                                   failure.cause));
      }
    }
  });
  const ir::Program folded = passes::fold_constants(program, bindings);
  for (const ir::Step& step : folded.steps)
    can_fault_.push_back(analysis::effects_of(folded, step).has_checks);
  compile();
  ranks.together([&] { check_arithmetic(); });
  drop_slow_devices();
}

std::unique_ptr<DevicePool> DevicePool::duplicate(int number) const {
  PoolSettings settings = settings_;
  settings.choices = {devices_[number].choice};
  settings.warn = [](const std::string& /*text*/) {};
  settings.show_progress = [](size_t /*done*/, size_t /*total*/, double /*seconds*/) {};
  return std::make_unique<DevicePool>(program, bindings, std::move(settings), cache_,
                                      cluster::Communicator());
}

bool DevicePool::has_fpga_shape() const {
  return std::ranges::count(settings_.choices, codegen::Shape::Fpga, &DeviceChoice::shape) > 0;
}

void DevicePool::on_each_device(const std::function<void()>& work) {
  for (in_use_ = 0; in_use_ < std::ssize(devices_); ++in_use_) {
    try {
      if (is_usable(current())) work();
    } catch (const device::Failure& failure) {
      drop(failure);
    }
  }
  use(0);
}

// The ranks of a node deal the jobs out among themselves, and each then finds the others' results
// in the driver's cache. They build the modules in a round of their own, so that no two ranks
// build the same one at once.
void DevicePool::compile() {
  const Stopwatch watch;
  // Each rank that compiles must first load the compiler, which is wasted if it has no core.
  const auto compilers =
      static_cast<int>(node_.least(std::min(node_.size(), settings_.cores.usable)));
  const auto do_share = [&](const std::function<bool(const CompileJob&)>& is_in_round) {
    node_.together([&] {
      on_each_device([&] {
        std::vector<CompileJob> own;
        int dealt = 0;
        for (const CompileJob& job : compile_jobs(current(), program)) {
          if (is_in_round(job) && dealt++ % compilers == node_.rank()) own.push_back(job);
        }
        share_with_helpers(current(), own, settings_.cores, [&](size_t done, size_t total) {
          settings_.show_progress(done, total, watch.seconds());
        });
      });
    });
  };
  // A node where one rank compiles has nothing to do in the first round, but must take part in it.
  do_share([&](const CompileJob& job) { return compilers > 1 && job.kernel.empty(); });
  do_share([&](const CompileJob& job) { return compilers == 1 || !job.kernel.empty(); });
  node_.together([&] {
    on_each_device([&] {
      for (const CompileJob& job : compile_jobs(current(), program)) current().compile(job);
    });
  });
  compile_seconds_ += watch.seconds();
}

void DevicePool::check_arithmetic() {
  const Stopwatch watch;
  on_each_device([&] {
    const std::string wrong = first_wrong_answer(current(), real);
    if (wrong.empty()) return;
    const std::string cause =
        fmt::format("{} fails the check of its arithmetic: {}", device().description().name, wrong);
    if (!settings_.allows_inexact)
      throw device::Failure(cause +
                            ". To use it all the same, add '--set dispatch.allow_inexact=true'");
    settings_.warn("absim: warning: " + cause +
                   ". The results will differ from those of other devices");
  });
  compile_seconds_ += watch.seconds();
}

void DevicePool::drop_slow_devices() {
  constexpr double kHopeless = 100;
  if (devices_.size() == 1 || settings_.keeps_slow_devices) return;
  const Stopwatch watch;
  std::vector<double> seconds(devices_.size(), INFINITY);
  on_each_device([&] { seconds[in_use_] = current().time_probe(1024); });
  for (size_t i = 0; i < devices_.size(); ++i) {
    const double ratio = seconds[i] / std::ranges::min(seconds);
    if (is_usable(devices_[i]) && ratio > kHopeless)
      devices_[i].why_dropped =
          fmt::format("{:.0f} times slower than another at a small task", ratio);
  }
  use(0);
  compile_seconds_ += watch.seconds();
}

void DevicePool::use(int number) {
  in_use_ = is_usable(devices_[number])
                ? number
                : static_cast<int>(std::ranges::find_if(devices_, is_usable) - devices_.begin());
}

void DevicePool::drop(const device::Failure& failure) {
  if (std::ranges::count_if(devices_, is_usable) == 1) throw failure;
  current().why_dropped = failure.cause.substr(0, failure.cause.find(":\n"));
  settings_.warn(fmt::format("absim: warning: {} is dropped, and the run goes on without it: {}",
                             device().description().name, current().why_dropped));
}

void DevicePool::with_failover(const std::function<void()>& work) {
  while (true) {
    try {
      return work();
    } catch (const device::Failure& failure) {
      drop(failure);
      use(in_use_);
    }
  }
}

void DevicePool::compile_by_launch(const device::Kernel& idle) {
  const device::Counts before = counts();
  finish();
  const Stopwatch watch;
  launch(idle, 1, 1);
  finish();
  uncounted_.add(before, counts());
  compile_seconds_ += watch.seconds();
}

// The probe's kernel is compiled first, so that the clock stands still meanwhile.
double DevicePool::time_probe(int32_t items) {
  compiled_kernel("time_probe", 1, device::Buffer(sizeof(int32_t)));
  return current().time_probe(items);
}

size_t DevicePool::memory() const {
  size_t most = 0;
  for (const CompiledDevice& compiled : devices_) {
    const device::Description& description = compiled.device.description();
    if (is_usable(compiled))
      most = std::max(most, description.shares_host_memory ? SIZE_MAX : description.memory);
  }
  return std::min(most, memory_for_agents(settings_.cores.node_size));
}

void DevicePool::launch(const device::Kernel& kernel, int32_t count, int32_t run, bool alone,
                        bool deferred) {
  device().launch(kernel, (int64_t{count} + run - 1) / run, alone ? 1 : current().group_size(),
                  deferred, count);
}

device::Counts DevicePool::counts() const {
  device::Counts total;
  for (const CompiledDevice& compiled : devices_) total.add({}, compiled.device.counts());
  total.add(uncounted_, {});
  return total;
}

std::vector<std::byte> DevicePool::encode(double value) const {
  ir::Column one(real, 1, 1);
  one.set(0, ir::Cell::of_real(value));
  return {one.bytes().begin(), one.bytes().end()};
}

void DevicePool::run_deferred() {
  std::vector<device::Device*> waiting;
  for (CompiledDevice& compiled : devices_) {
    if (compiled.device.has_deferred()) waiting.push_back(&compiled.device);
  }
  if (waiting.empty()) return;
  // Devices with threads of their own start first. Otherwise the host threads below would take the
  // idle cores before those threads woke.
  std::erase_if(waiting, [](device::Device* device) {
    if (device->works_in_callers_thread()) return false;
    device->start_deferred();
    return true;
  });
  std::vector<std::future<void>> threads;
  for (size_t i = 1; i < waiting.size(); ++i)
    threads.push_back(std::async(std::launch::async, &device::Device::start_deferred, waiting[i]));
  if (!waiting.empty()) waiting.front()->start_deferred();
  for (std::future<void>& thread : threads) thread.get();
  finish();
}

void DevicePool::write(const device::Buffer& buffer, size_t offset,
                       std::span<const std::byte> bytes) {
  with_failover([&] { device().write(buffer, offset, bytes); });
}

void DevicePool::start_read(const device::Buffer& buffer, size_t offset,
                            std::span<std::byte> bytes) {
  device::Device* holder = buffer.holder();
  (holder != nullptr ? *holder : device()).start_read(buffer, offset, bytes);
}

void DevicePool::read(const device::Buffer& buffer, size_t offset, std::span<std::byte> bytes) {
  start_read(buffer, offset, bytes);
  finish();
}

void DevicePool::fill(const device::Buffer& buffer, size_t offset, size_t bytes, uint8_t value) {
  with_failover([&] { device().fill(buffer, offset, bytes, value); });
}

void DevicePool::copy(const device::Buffer& from, const device::Buffer& to, size_t to_offset,
                      size_t bytes) {
  with_failover([&] { device().copy(from, to, to_offset, bytes); });
}

void DevicePool::charge(double* seconds) {
  for (CompiledDevice& compiled : devices_) compiled.device.charge(seconds);
}

void DevicePool::finish() {
  for (CompiledDevice& compiled : devices_) compiled.device.finish();
}

void fit(device::Buffer& buffer, size_t bytes) {
  constexpr size_t kSmall = size_t{1} << 16;
  if (buffer.size() >= std::max<size_t>(bytes, 1) && buffer.size() <= 8 * bytes + kSmall)
    return buffer.discard();
  buffer = device::Buffer(bytes + bytes / 8 + 64);
}

}  // namespace absim::runtime
