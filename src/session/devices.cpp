#include "session/devices.h"

#include "runtime/device/cache.h"
#include "runtime/device/choice.h"
#include "runtime/device/driver_settings.h"
#include "support/strings.h"

namespace absim::session {

using codegen::Shape;

RankResources::RankResources(const cluster::Communicator& ranks)
    : cores(cluster::share_cores(ranks.node())) {
  device::limit_threads(cores.threads, cores.are_first);
  if (const std::string note = device::secure_kernel_cache(); !note.empty() && ranks.is_root())
    fmt::print(stderr, "absim: note: {}\n", note);
}

std::vector<runtime::DeviceChoice> choose_devices(const scenario::Scenario& scenario,
                                                  std::optional<Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  const cluster::Cores& cores) {
  const std::vector<device::Description> devices = device::list_devices();
  const device::Request request{scenario.devices, scenario.options.real == ir::Scalar::Float64,
                                scenario.subdevices, cores.node_rank, cores.node_size};
  std::vector<runtime::DeviceChoice> choices;
  ranks.together([&] {
    for (const device::Address address : device::choose(devices, request)) {
      const std::string& kind = devices[address.index].kind;
      choices.push_back(
          {address,
           shape.value_or(kind == "cpu" ? Shape::Cpu : (kind == "gpu" ? Shape::Gpu : Shape::Fpga)),
           scenario.binary, scenario.on_chip_bytes});
    }
    if (!scenario.binary.empty() &&
        std::ranges::count(choices, Shape::Fpga, &runtime::DeviceChoice::shape) == 0) {
      throw bad_input(
          "'dispatch.binary' is for an accelerator, and there is none; on another device, add "
          "'--shape fpga'");
    }
  });
  return choices;
}

std::unique_ptr<runtime::DevicePool> open_devices(const scenario::Scenario& scenario,
                                                  const ir::BoundProgram& bound,
                                                  std::optional<codegen::Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  RankResources& resources, Console& console) {
  const cluster::Cores& cores = resources.cores;
  // A device may fail on any rank, so each rank prints its own warnings.
  const auto warn = [&console](const std::string& text) { console.warn_alone(text); };
  runtime::PoolSettings settings{
      .choices = choose_devices(scenario, shape, ranks, cores),
      .cores = cores,
      .kernels = scenario.specialise == "always" ? codegen::Kernels::Specialised
                                                 : codegen::Kernels::General,
      .keeps_slow_devices = scenario.dispatch.policy == "static",
      .allows_inexact = scenario.allows_inexact,
      .warn = warn,
      .show_progress = [&console](size_t done, size_t total, double seconds) {
        console.compiling(done, total, seconds);
      }};
  settings.has_choice = settings.choices.size() > 1;
  auto pool = std::make_unique<runtime::DevicePool>(bound.program, bound.bindings,
                                                    std::move(settings), *resources.modules, ranks);

  // A CPU's arithmetic is that of IEEE 754 whatever its driver says, and has passed absim's check.
  const bool is_inexact = bound.program.real == ir::Scalar::Float32 &&
                          pool->device().description().kind != "cpu" &&
                          !pool->device().description().rounds_singles_exactly;
  if (ranks.total(is_inexact ? 1 : 0) > 0 && ranks.is_root()) {
    warn(
        "absim: warning: a device of this run does not promise exact single precision, so the "
        "results may differ in their last bits from those of other devices");
  }
  if (pool->device().description().kind == "cpu" && cores.idle > 0) {
    console.note(
        fmt::format("{} of this node's {} cores will be idle; use 'mpirun -np {}', or add "
                    "'--bind-to none' so that each rank starts more threads",
                    cores.idle, cores.usable, cores.usable));
  }
  const int64_t count = std::ssize(pool->devices());
  if (std::ranges::any_of(bound.program.steps, [&](const ir::Step& step) {
        return step.placement.value_or(0) >= count;
      }))
    console.note(fmt::format("this rank has {}, so greater placement numbers wrap around",
                             counted(count, "device")));
  return pool;
}

}  // namespace absim::session
