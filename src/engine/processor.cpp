#include "engine/processor.h"

#include <algorithm>
#include <cmath>
#include <future>

#include "engine/arithmetic_check.h"
#include "support/memory.h"

namespace absim::engine {
namespace {

bool is_usable(const Unit& unit) { return unit.why_dropped.empty(); }

}  // namespace

Processor::Processor(const ir::Model& model, Equipment equipment,
                     const cluster::Communicator& ranks)
    : real(model.real), equipment_(std::move(equipment)), node_(ranks.node()) {
  const std::vector<UnitChoice>& choices = equipment_.choices;
  ranks.together([&] {
    for (const UnitChoice& choice : choices) {
      try {
        units_.emplace_back(
            choice, model,
            codegen::Target{choice.shape, ranks.size() > 1,
                            choices.size() > 1 && choice.shape != codegen::Shape::Fpga});
      } catch (const device::Failure& failure) {
        if (units_.empty() && &choice == &choices.back()) throw;
        equipment_.warn(fmt::format("absim: warning: device {} is dropped: {}",
                                    choice.address.index, failure.cause));
      }
    }
  });
  compiling(2, [&](int job) { job == 0 ? unit().build_fixed(real) : unit().build_steps(); });
  ranks.together([&] { check_arithmetic(); });
  cut_off_slow_units();
}

void Processor::check_arithmetic() {
  const Stopwatch watch;
  for (in_use_ = 0; in_use_ < std::ssize(units_); ++in_use_) {
    try {
      const std::string wrong = is_usable(unit()) ? first_wrong_answer(unit(), real) : "";
      if (wrong.empty()) continue;
      const std::string cause = fmt::format("{} fails the check of its arithmetic: {}",
                                            device().description().name, wrong);
      if (!equipment_.allows_inexact)
        throw device::Failure(cause +
                              ". To use it all the same, add '--set dispatch.allow_inexact=true'");
      equipment_.warn("absim: warning: " + cause +
                      ". The results will differ from those of other devices");
    } catch (const device::Failure& failure) {
      drop(failure);
    }
  }
  use(0);
  compile_seconds_ += watch.seconds();
}

void Processor::cut_off_slow_units() {
  constexpr double kHopeless = 100;
  if (units_.size() == 1 || equipment_.keeps_slow_devices) return;
  const Stopwatch watch;
  std::vector<double> seconds(units_.size(), INFINITY);
  for (in_use_ = 0; in_use_ < std::ssize(units_); ++in_use_) {
    try {
      if (is_usable(unit())) seconds[in_use_] = unit().pace(1024);
    } catch (const device::Failure& failure) {
      drop(failure);
    }
  }
  for (size_t i = 0; i < units_.size(); ++i) {
    const double ratio = seconds[i] / std::ranges::min(seconds);
    if (is_usable(units_[i]) && ratio > kHopeless)
      units_[i].why_dropped =
          fmt::format("{:.0f} times slower than another at a small task", ratio);
  }
  use(0);
  compile_seconds_ += watch.seconds();
}

void Processor::use(int unit) {
  in_use_ = is_usable(units_[unit])
                ? unit
                : static_cast<int>(std::ranges::find_if(units_, is_usable) - units_.begin());
}

void Processor::drop(const device::Failure& failure) {
  if (std::ranges::count_if(units_, is_usable) == 1) throw failure;
  unit().why_dropped = failure.cause.substr(0, failure.cause.find(":\n"));
  equipment_.warn(fmt::format("absim: warning: {} is dropped, and the run goes on without it: {}",
                              device().description().name, unit().why_dropped));
}

void Processor::surviving(const std::function<void()>& work) {
  while (true) {
    try {
      return work();
    } catch (const device::Failure& failure) {
      drop(failure);
      use(in_use_);
    }
  }
}

void Processor::compiling(int jobs, const std::function<void(int)>& compile) {
  const Stopwatch watch;
  for (const bool own : {true, false}) {
    node_.together([&] {
      for (in_use_ = 0; in_use_ < std::ssize(units_); ++in_use_) {
        try {
          for (int job = 0; job < jobs && is_usable(unit()); ++job) {
            if ((job % node_.size() == node_.rank()) == own) compile(job);
          }
          device().finish();
        } catch (const device::Failure& failure) {
          drop(failure);
        }
      }
    });
  }
  use(0);
  compile_seconds_ += watch.seconds();
}

void Processor::compile_by_launch(const device::Kernel& idle) {
  finish();
  const Stopwatch watch;
  launch(idle, 1, 1);
  finish();
  compile_seconds_ += watch.seconds();
}

size_t Processor::memory() const {
  size_t most = 0;
  for (const Unit& unit : units_) {
    const device::Description& description = unit.device.description();
    if (is_usable(unit))
      most = std::max(most, description.shares_host_memory ? SIZE_MAX : description.memory);
  }
  return std::min(most, memory_for_agents(equipment_.sharers));
}

void Processor::launch(const device::Kernel& kernel, int32_t count, int32_t run, bool alone,
                       bool deferred) {
  device().launch(kernel, (int64_t{count} + run - 1) / run, alone ? 1 : unit().group_size(),
                  deferred);
}

std::vector<std::byte> Processor::encode(double value) const {
  ir::Column one(real, 1, 1);
  one.set(0, ir::Cell::of_real(value));
  return {one.bytes().begin(), one.bytes().end()};
}

void Processor::run_deferred() {
  std::vector<device::Device*> waiting;
  for (Unit& unit : units_) {
    if (unit.device.has_deferred()) waiting.push_back(&unit.device);
  }
  if (waiting.empty()) return;
  // A runtime's own threads find idle cores only if they wake before the host's take them.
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

void Processor::write(const device::Buffer& buffer, size_t offset,
                      std::span<const std::byte> bytes) {
  surviving([&] { device().write(buffer, offset, bytes); });
}

void Processor::start_read(const device::Buffer& buffer, size_t offset,
                           std::span<std::byte> bytes) {
  device::Device* holder = buffer.holder();
  (holder != nullptr ? *holder : device()).start_read(buffer, offset, bytes);
}

void Processor::read(const device::Buffer& buffer, size_t offset, std::span<std::byte> bytes) {
  start_read(buffer, offset, bytes);
  finish();
}

void Processor::fill(const device::Buffer& buffer, size_t offset, size_t bytes, uint8_t value) {
  surviving([&] { device().fill(buffer, offset, bytes, value); });
}

void Processor::copy(const device::Buffer& from, const device::Buffer& to, size_t to_offset,
                     size_t bytes) {
  surviving([&] { device().copy(from, to, to_offset, bytes); });
}

void Processor::charge(double* seconds) {
  for (Unit& unit : units_) unit.device.charge(seconds);
}

void Processor::finish() {
  for (Unit& unit : units_) unit.device.finish();
}

void fit(device::Buffer& buffer, size_t bytes) {
  constexpr size_t kSmall = size_t{1} << 16;
  if (buffer.size() >= std::max<size_t>(bytes, 1) && buffer.size() <= 8 * bytes + kSmall)
    return buffer.discard();
  buffer = device::Buffer(bytes + bytes / 8 + 64);
}

}  // namespace absim::engine
