#include "cli/hardware.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "cli/commands.h"
#include "device/choice.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

codegen::Shape shape_for(const CommandLine& line, const device::Description& device) {
  const codegen::Shape other = device.kind == "gpu" ? codegen::Shape::Gpu : codegen::Shape::Fpga;
  return line.shape.value_or(device.kind == "cpu" ? codegen::Shape::Cpu : other);
}

std::string host_name() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

}  // namespace

cluster::Cores claim_cores(const cluster::Communicator& ranks) {
  const cluster::Cores cores = cluster::share_cores(ranks.node());
  device::limit_threads(cores.threads);
  return cores;
}

std::vector<std::string> gather_texts(const cluster::Communicator& ranks, const std::string& own) {
  std::vector<std::string> texts;
  for (const cluster::Bytes& bytes :
       ranks.all_gather(cluster::to_bytes(std::vector(own.begin(), own.end())))) {
    texts.emplace_back(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  }
  return texts;
}

std::vector<engine::UnitChoice> choose_units(const CommandLine& line,
                                             const scenario::Scenario& scenario,
                                             const cluster::Communicator& ranks,
                                             const cluster::Cores& cores) {
  const std::vector<device::Description> devices = device::list_devices();
  const device::Wish wish{scenario.devices, scenario.options.real == ir::Scalar::Float64,
                          scenario.subdevices, cores.node_rank, cores.node_size};
  std::vector<engine::UnitChoice> choices;
  ranks.together([&] {
    for (const device::Address address : device::choose(devices, wish))
      choices.push_back({address, shape_for(line, devices[address.index]), scenario.binary});
    const auto loads = [](const engine::UnitChoice& choice) {
      return choice.shape == codegen::Shape::Fpga;
    };
    if (!scenario.binary.empty() && std::ranges::none_of(choices, loads)) {
      throw bad_input(
          "'dispatch.binary' is for an accelerator, and there is none; on another device, add "
          "'--shape fpga'");
    }
  });
  return choices;
}

std::unique_ptr<engine::Processor> open_devices(const CommandLine& line,
                                                const scenario::Scenario& scenario,
                                                const ir::Model& model,
                                                const cluster::Communicator& ranks,
                                                const cluster::Cores& cores, Console& console) {
  if (line.reference) return nullptr;
  // A device may fail on any rank, so each speaks for itself.
  const auto warn = [](const std::string& text) { Console(true, false).warn(text); };
  auto processor = std::make_unique<engine::Processor>(
      model,
      engine::Equipment{choose_units(line, scenario, ranks, cores), cores.threads, cores.node_size,
                        scenario.dispatch.policy == "static", warn},
      ranks);
  const device::Description& device = processor->device().description();
  if (ranks.total(model.real == ir::Scalar::Float32 && !device.rounds_singles_exactly ? 1 : 0) >
      0) {
    console.warn(
        "absim: warning: a device of this run does not promise exact single precision, so the "
        "results may differ in their last bits from those of other devices");
  }
  if (device.kind == "cpu" && cores.idle > 0) {
    console.note(
        fmt::format("{} of this node's {} cores will be idle; use 'mpirun -np {}', or add "
                    "'--bind-to none' so that each rank starts more threads",
                    cores.idle, cores.usable, cores.usable));
  }
  const int64_t count = std::ssize(processor->units());
  if (std::ranges::any_of(
          model.steps, [&](const ir::Step& step) { return step.placement.value_or(0) >= count; })) {
    console.note(fmt::format("this rank has {}, so greater placement numbers wrap around",
                             counted(count, "device")));
  }
  return processor;
}

void list_devices(const CommandLine& line, const cluster::Communicator& ranks) {
  const cluster::Cores cores = claim_cores(ranks);
  const std::vector<device::Description> devices = device::list_devices();
  scenario::Settings settings = line.overrides;
  settings["model"] = {"none"};
  if (std::ranges::none_of(devices, &device::Description::has_doubles))
    settings["precision"] = {"single"};
  std::vector<std::string> own;
  for (const engine::UnitChoice& choice :
       choose_units(line, scenario::resolve(settings, ""), ranks, cores)) {
    device::Description device = devices[choice.address.index];
    device.compute_units /= choice.address.parts;
    own.push_back(fmt::format("rank {} on {} would use device {}: {}", ranks.rank(), host_name(),
                              choice.address.index, engine::describe(device, choice.shape)));
  }
  const std::vector<std::string> choices = gather_texts(ranks, join(own, "\n"));
  if (!ranks.is_root()) return;
  for (size_t i = 0; i < devices.size(); ++i) {
    const device::Description& device = devices[i];
    fmt::print("device {}: {} ({}, {}), {}, {}\n", i, device.name, device.kind, device.platform,
               human_bytes(static_cast<double>(device.memory)),
               device.has_doubles ? "double precision" : "single precision only");
  }
  fmt::print("{}\n", join(choices, "\n"));
}

}  // namespace absim::cli
