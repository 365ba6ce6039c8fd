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
  return line.shape.value_or(device.kind == "cpu" ? codegen::Shape::Cpu : codegen::Shape::Gpu);
}

std::string describe(const device::Description& device, codegen::Shape shape) {
  return fmt::format(
      "{}, {} shape, {}", device.name, name_of(shape),
      counted(device.compute_units, device.kind == "cpu" ? "thread" : "compute unit"));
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

Hardware open_hardware(const CommandLine& line, const scenario::Scenario& scenario,
                       const cluster::Communicator& ranks, const cluster::Cores& cores,
                       Console& console) {
  if (line.reference) return {};
  const ir::Scalar real = scenario.options.real;
  const std::vector<device::Description> devices = device::list_devices();
  int index = 0;
  ranks.together([&] {
    index = device::choose(devices, scenario.device, real == ir::Scalar::Float64, cores.node_rank);
  });
  const device::Description& device = devices[index];

  if (ranks.total(real == ir::Scalar::Float32 && !device.rounds_singles_exactly ? 1 : 0) > 0) {
    console.warn(
        "absim: warning: a device of this run does not promise exact single precision, so the "
        "results may differ "
        "in their last bits from those of other devices");
  }
  if (device.kind == "cpu" && cores.idle > 0) {
    console.note(
        fmt::format("{} of this node's {} cores will be idle; use 'mpirun -np {}', or add "
                    "'--bind-to none' so that "
                    "each rank starts more threads",
                    cores.idle, cores.usable, cores.usable));
  }
  const codegen::Shape shape = shape_for(line, device);
  return {std::make_unique<engine::Processor>(index, shape, real, ranks.node(), cores.node_size),
          describe(device, shape)};
}

void list_devices(const CommandLine& line, const cluster::Communicator& ranks) {
  const cluster::Cores cores = claim_cores(ranks);
  const std::vector<device::Description> devices = device::list_devices();
  const std::string wanted =
      line.overrides.contains("dispatch.device") ? line.overrides.at("dispatch.device").text : "";
  const bool has_doubles = std::ranges::any_of(devices, &device::Description::has_doubles);
  int index = 0;
  ranks.together([&] { index = device::choose(devices, wanted, has_doubles, cores.node_rank); });
  const std::vector<std::string> choices = gather_texts(
      ranks, fmt::format("rank {} on {} would use device {}: {}", ranks.rank(), host_name(), index,
                         describe(devices[index], shape_for(line, devices[index]))));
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
