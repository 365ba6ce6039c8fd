#include "launch/launch.h"

#include "device/cache.h"
#include "device/choice.h"

namespace absim::launch {

using codegen::Shape;

cluster::Cores claim_cores(const cluster::Communicator& ranks) {
  const cluster::Cores cores = cluster::share_cores(ranks.node());
  device::limit_threads(cores.threads, cores.are_first);
  if (const std::string note = device::secure_kernel_cache(); !note.empty() && ranks.is_root())
    fmt::print(stderr, "absim: note: {}\n", note);
  return cores;
}

std::vector<engine::UnitChoice> choose_units(const scenario::Scenario& scenario,
                                             std::optional<Shape> shape,
                                             const cluster::Communicator& ranks,
                                             const cluster::Cores& cores) {
  const std::vector<device::Description> devices = device::list_devices();
  const device::Wish wish{scenario.devices, scenario.options.real == ir::Scalar::Float64,
                          scenario.subdevices, cores.node_rank, cores.node_size};
  std::vector<engine::UnitChoice> choices;
  ranks.together([&] {
    for (const device::Address address : device::choose(devices, wish)) {
      const std::string& kind = devices[address.index].kind;
      choices.push_back(
          {address,
           shape.value_or(kind == "cpu" ? Shape::Cpu : (kind == "gpu" ? Shape::Gpu : Shape::Fpga)),
           scenario.binary});
    }
    if (!scenario.binary.empty() &&
        std::ranges::count(choices, Shape::Fpga, &engine::UnitChoice::shape) == 0) {
      throw bad_input(
          "'dispatch.binary' is for an accelerator, and there is none; on another device, add "
          "'--shape fpga'");
    }
  });
  return choices;
}

std::unique_ptr<engine::Processor> open_devices(const scenario::Scenario& scenario,
                                                const ir::Model& model, std::optional<Shape> shape,
                                                const cluster::Communicator& ranks,
                                                const cluster::Cores& cores) {
  // A device may fail on any rank, so each speaks for itself.
  const auto warn = [](const std::string& text) { fmt::print(stderr, "{}\n", text); };
  auto processor = std::make_unique<engine::Processor>(
      model,
      engine::Equipment{choose_units(scenario, shape, ranks, cores), cores.threads, cores.node_size,
                        scenario.dispatch.policy == "static", scenario.allows_inexact, warn},
      ranks);
  const bool is_inexact = model.real == ir::Scalar::Float32 &&
                          !processor->device().description().rounds_singles_exactly;
  if (ranks.total(is_inexact ? 1 : 0) > 0 && ranks.is_root()) {
    warn(
        "absim: warning: a device of this run does not promise exact single precision, so the "
        "results may differ in their last bits from those of other devices");
  }
  return processor;
}

engine::Settings engine_settings(const scenario::Scenario& scenario,
                                 const std::string& file_prefix) {
  engine::Settings settings{.seed = scenario.options.seed,
                            .steps = scenario.steps,
                            .file_prefix = file_prefix,
                            .dispatch = scenario.dispatch};
  for (const auto& [name, input] : scenario.options.inputs) {
    if (!input.paths.empty()) settings.inputs[name] = scenario.options.file(name);
  }
  return settings;
}

}  // namespace absim::launch
