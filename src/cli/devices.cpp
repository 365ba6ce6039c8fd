// `absim devices`.
#include <unistd.h>

#include "cli/commands.h"
#include "cluster/metrics.h"
#include "session/devices.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

std::string host_name() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

}  // namespace

void list_devices(const CommandLine& line, const cluster::Communicator& ranks) {
  const cluster::Cores cores = session::RankResources(ranks).cores;
  const std::vector<device::Description> devices = device::list_devices();
  scenario::Settings settings = line.overrides;
  settings["model"] = {"none"};
  if (std::ranges::none_of(devices, &device::Description::has_doubles))
    settings["precision"] = {"single"};
  std::vector<std::string> own;
  for (const runtime::DeviceChoice& choice :
       session::choose_devices(scenario::resolve(settings, ""), line.shape, ranks, cores)) {
    device::Description device = devices[choice.address.index];
    device.compute_units /= choice.address.parts;
    own.push_back(fmt::format("rank {} on {} would use device {}: {}", ranks.rank(), host_name(),
                              choice.address.index, runtime::describe(device, choice.shape)));
  }
  const std::vector<std::string> choices = cluster::of_all_ranks(ranks, join(own, "\n"));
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
