#include "scenario/sweep.h"

#include "support/error.h"
#include "support/strings.h"

namespace absim::scenario {
namespace {

constexpr std::string_view kPrefix = "sweep.";
constexpr int64_t kMostRuns = 1'000'000;

}  // namespace

Sweep::Sweep(const Settings& settings) {
  if (settings.contains("seed")) seed_ = settings.at("seed").integer("seed", 0, INT64_MAX);
  for (const auto& [key, setting] : settings) {
    if (!key.starts_with(kPrefix)) continue;
    is_wanted_ = true;
    const std::string name = key.substr(kPrefix.size());
    if (name == "replications") {
      runs_ *= replications_ = setting.integer(key, 1, kMostRuns);
    } else if (name == "ranks_per_run") {
      ranks_per_run_ = static_cast<int>(setting.integer(key, 1, INT32_MAX));
    } else if (!name.starts_with("params.") && !name.starts_with("inputs.")) {
      throw bad_file(
          setting.origin, 0, "a sweep has no key {}; {}", excerpt(name),
          alternatives(name, {"replications", "ranks_per_run", "params.NAME", "inputs.NAME"}));
    } else if (setting.items.empty()) {
      setting.reject(key, "a list of values, such as [0.1, 0.2]");
    } else {
      lists_[name] = setting;
      runs_ *= std::ssize(setting.items);
    }
    if (runs_ > kMostRuns)
      throw bad_file(setting.origin, 0, "a sweep has at most {} runs", with_commas(kMostRuns));
  }
}

std::vector<std::string> Sweep::keys() const {
  std::vector<std::string> names;
  for (const auto& list : lists_) names.push_back(list.first);
  return names;
}

// Replications of all combinations share their seeds, so that combinations can be compared in
// pairs.
Settings Sweep::overrides(int64_t run) const {
  Settings settings = {{"seed", {std::to_string(static_cast<uint64_t>(seed_) + replication(run))}}};
  int64_t rest = run / replications_;
  for (auto list = lists_.rbegin(); list != lists_.rend(); ++list) {
    const std::vector<std::string>& items = list->second.items;
    settings[list->first] = {.text = items[rest % std::ssize(items)],
                             .origin = list->second.origin,
                             .folder = list->second.folder};
    rest /= std::ssize(items);
  }
  return settings;
}

}  // namespace absim::scenario
