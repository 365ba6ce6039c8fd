#include "cli/shipped.h"

#include <algorithm>

#include "scenario/scenario.h"
#include "support/error.h"

namespace absim::cli {

namespace fs = std::filesystem;

fs::path shipped_folder() {
  const fs::path above = fs::canonical("/proc/self/exe").parent_path().parent_path();
  for (const char* folder : {"share/absim/scenarios", "scenarios", "../scenarios"}) {
    if (fs::exists(above / folder / "boids")) return above / folder;
  }
  throw failure("the shipped scenarios are not in {}", (above / "share/absim").string());
}

std::vector<std::string> shipped_names() {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(shipped_folder()))
    names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

scenario::Settings settings_for_sumo(const std::string& configuration) {
  scenario::Settings settings =
      scenario::settings_of(shipped_folder() / "traffic" / "scenario.toml");
  settings["inputs.network"] = {configuration};
  return settings;
}

}  // namespace absim::cli
