#include "runtime/device/choice.h"

#include <algorithm>
#include <map>

#include "support/error.h"
#include "support/strings.h"

namespace absim::device {
namespace {

using Devices = std::vector<Description>;

bool matches(const Description& device, int index, const std::string& name) {
  if (parse_integer(name)) return parse_integer(name) == index;
  if (name == "cpu" || name == "gpu" || name == "accelerator") return name == device.kind;
  return lower_case(device.name + "\n" + device.platform).find(lower_case(name)) !=
         std::string::npos;
}

std::vector<int> matching(const Devices& devices, const std::vector<std::string>& names) {
  std::vector<int> found;
  for (const std::string& name :
       names.empty() ? std::vector<std::string>{"gpu", "cpu", "accelerator"} : names) {
    bool is_known = names.empty();
    for (int i = 0; i < std::ssize(devices); ++i) {
      if (!matches(devices[i], i, name)) continue;
      is_known = true;
      if (std::ranges::count(found, i) == 0) found.push_back(i);
    }
    if (!is_known)
      throw bad_input("no OpenCL device matches {}; 'absim devices' lists them", excerpt(name));
  }
  return found;
}

/// Returns how many ranks have the same share.
int keep_own_share(std::vector<int>& chosen, const Devices& devices, const std::string& kind,
                   const Request& request) {
  const auto is_dealt = [&](int i) { return devices[i].kind == kind; };
  const auto hands = std::min<int64_t>(std::ranges::count_if(chosen, is_dealt), request.node_size);
  std::vector<int> kept;
  int dealt = 0;
  for (const int i : chosen) {
    if (!is_dealt(i) || dealt++ % hands == request.node_rank % hands) kept.push_back(i);
  }
  chosen = kept;
  return hands == 0
             ? 1
             : static_cast<int>((request.node_size - 1 - request.node_rank % hands) / hands + 1);
}

}  // namespace

std::vector<Address> choose(const Devices& devices, const Request& request) {
  if (devices.empty()) {
    throw failure(
        "there is no OpenCL device. To use the CPU, install PoCL ('sudo apt install "
        "pocl-opencl-icd'); for a GPU, its vendor's OpenCL driver. '--reference' runs without one, "
        "slowly");
  }
  std::vector<int> chosen = matching(devices, request.names);
  const std::string& first = devices[chosen.front()].name;
  std::erase_if(chosen, [&](int i) { return request.needs_doubles && !devices[i].has_doubles; });
  if (chosen.empty()) {
    throw failure(
        "{} has no double precision; add 'precision = \"single\"' to the scenario, or use another "
        "device",
        first);
  }
  std::map<std::string, int> sharers = {{"cpu", 1}};
  for (const char* kind : {"gpu", "accelerator"})
    sharers[kind] = keep_own_share(chosen, devices, kind, request);
  // Dispatch depends on timing, so results can be repeated only if all the devices in use round
  // alike.
  const auto is_inexact = [&](int i) {
    return !request.needs_doubles && devices[i].kind != "cpu" && !devices[i].rounds_singles_exactly;
  };
  if (is_inexact(chosen.front())) {
    chosen.resize(1);
  } else {
    std::erase_if(chosen, is_inexact);
  }
  std::vector<Address> addresses;
  for (const int i : chosen) {
    const int parts =
        devices[i].kind == "cpu" ? std::min(request.cpu_parts, devices[i].compute_units) : 1;
    for (int part = 0; part < parts; ++part)
      addresses.push_back({i, part, parts, sharers[devices[i].kind]});
  }
  return addresses;
}

}  // namespace absim::device
