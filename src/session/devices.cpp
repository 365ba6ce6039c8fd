#include "session/devices.h"

#include "runtime/device/cache.h"
#include "runtime/device/choice.h"

namespace absim::session {

using codegen::Shape;

cluster::Cores claim_cores(const cluster::Communicator& ranks) {
  const cluster::Cores cores = cluster::share_cores(ranks.node());
  device::limit_threads(cores.threads, cores.are_first);
  if (const std::string note = device::secure_kernel_cache(); !note.empty() && ranks.is_root())
    fmt::print(stderr, "absim: note: {}\n", note);
  return cores;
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
           scenario.binary});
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
                                                  const ir::Program& program,
                                                  std::optional<Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  const cluster::Cores& cores) {
  // A device may fail on any rank, so each speaks for itself.
  const auto warn = [](const std::string& text) { fmt::print(stderr, "{}\n", text); };
  auto pool = std::make_unique<runtime::DevicePool>(
      program,
      runtime::PoolSettings{choose_devices(scenario, shape, ranks, cores), cores.threads,
                            cores.node_size, scenario.dispatch.policy == "static",
                            scenario.allows_inexact, warn},
      ranks);
  const bool is_inexact =
      program.real == ir::Scalar::Float32 && !pool->device().description().rounds_singles_exactly;
  if (ranks.total(is_inexact ? 1 : 0) > 0 && ranks.is_root()) {
    warn(
        "absim: warning: a device of this run does not promise exact single precision, so the "
        "results may differ in their last bits from those of other devices");
  }
  return pool;
}

runtime::Settings engine_settings(const scenario::Scenario& scenario,
                                  const std::string& file_prefix) {
  runtime::Settings settings{.seed = scenario.options.seed,
                             .timesteps = scenario.timesteps,
                             .file_prefix = file_prefix,
                             .dispatch = scenario.dispatch};
  for (const auto& [name, input] : scenario.options.inputs) {
    if (!input.paths.empty()) settings.inputs[name] = scenario.options.file(name);
  }
  return settings;
}

}  // namespace absim::session
