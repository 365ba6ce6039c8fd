#include "scenario/sweep.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/readers/value_rules.h"
#include "scenario/design.h"
#include "scenario/sweep_rows.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::scenario {
namespace {

constexpr std::string_view kPrefix = "sweep.";

bool is_whole(const DeclaredParams& params, const std::string& key) {
  const std::optional<ir::Leaf> leaf = params.contains(key) ? params.at(key) : std::nullopt;
  return leaf && (leaf->scalar == ir::Scalar::Int || leaf->scalar == ir::Scalar::Long);
}

/// Numbers that count from 1 would otherwise give most runs the wrong name, and only the last an
/// error.
void require_within_enums(const Settings& lists, const DeclaredParams& params) {
  for (const auto& [key, list] : lists) {
    const std::optional<ir::Leaf> leaf = params.contains(key) ? params.at(key) : std::nullopt;
    if (!leaf || leaf->enumerators.empty()) continue;
    const readers::ValueRules rules(*leaf, {});
    for (const std::string& item : list.items) {
      if (!rules.read(item)) throw bad_file(list.origin, 0, "'{}' {}", key, rules.complaint(item));
    }
  }
}

bool can_vary(const std::string& key) {
  return key.starts_with("params.") || key.starts_with("inputs.");
}

}  // namespace

bool has_sweep(const Settings& settings) {
  return std::ranges::any_of(settings,
                             [](const auto& entry) { return entry.first.starts_with(kPrefix); });
}

Sweep::Sweep(const Settings& settings, const Source& model) {
  const std::vector<std::string> known = {"replications", "ranks_per_run", "design",     "samples",
                                          "rows",         "params.NAME",   "inputs.NAME"};
  if (settings.contains("seed")) seed_ = settings.at("seed").integer("seed", 0, INT64_MAX);
  Settings lists;
  std::map<std::string, Settings> keys_of_ranges;
  for (const auto& [key, setting] : settings) {
    if (!key.starts_with(kPrefix)) continue;
    const std::string name = key.substr(kPrefix.size());
    const size_t last_dot = name.rfind('.');
    if (name == "replications") {
      runs_ = replications_ = setting.integer(key, 1, kMostRuns);
    } else if (name == "ranks_per_run") {
      ranks_per_run_ = static_cast<int>(setting.integer(key, 1, INT32_MAX));
    } else if (name.starts_with("params.") && last_dot != name.find('.')) {
      keys_of_ranges[name.substr(0, last_dot)][name.substr(last_dot + 1)] = setting;
    } else if (can_vary(name)) {
      if (setting.items.empty())
        setting.reject(key,
                       "a list of values, such as [0.1, 0.2], or a range, such as { from = 0.1, to "
                       "= 0.5, count = 5 }");
      lists[name] = setting;
    } else if (std::ranges::count(known, name) == 0) {
      throw bad_file(setting.origin, 0, "a sweep has no key {}; {}", excerpt(name),
                     alternatives(name, known));
    }
  }

  const DeclaredParams params = declared_params(model);
  std::map<std::string, Range> sampled;
  for (const auto& [name, keys] : keys_of_ranges) {
    const Range range(name, keys, is_whole(params, name));
    if (lists.contains(name)) range.reject("stands beside a list for the same param");
    if (range.is_stepped()) {
      lists[name] = {.items = range.steps(), .origin = keys.begin()->second.origin};
    } else {
      sampled.emplace(name, range);
    }
  }
  require_within_enums(lists, params);
  for (const auto& list : lists) add({list});
  add_design(settings, sampled);
  if (!settings.contains("sweep.rows")) return;
  const Setting& rows = settings.at("sweep.rows");
  if (rows.is_list || rows.text.empty()) rows.reject("sweep.rows", "the path of a CSV file");
  add(read_sweep_rows(std::filesystem::path(rows.folder) / rows.text, params, notes_));
}

void Sweep::add(Factor factor) {
  const std::vector<std::string> earlier = keys();
  for (const auto& [key, list] : factor) {
    if (std::ranges::count(earlier, key) > 0)
      throw bad_file(list.origin, 0, "the sweep varies '{}' twice", key);
  }
  const Setting& first = factor.begin()->second;
  runs_ *= std::ssize(first.items);
  if (runs_ > kMostRuns)
    throw bad_file(first.origin, 0, "a sweep has at most {} runs", with_commas(kMostRuns));
  factors_.push_back(std::move(factor));
}

void Sweep::add_design(const Settings& settings, const std::map<std::string, Range>& ranges) {
  if (!settings.contains("sweep.design")) {
    if (!ranges.empty())
      ranges.begin()->second.reject("needs a 'count' or a 'step', unless the sweep has a 'design'");
    if (settings.contains("sweep.samples"))
      throw bad_file(settings.at("sweep.samples").origin, 0, "'samples' needs a 'design'");
    return;
  }
  const Setting& design = settings.at("sweep.design");
  if (design.text != "latin_hypercube" && design.text != "sobol")
    design.reject("sweep.design", "'latin_hypercube' or 'sobol'");
  if (ranges.empty() || !settings.contains("sweep.samples"))
    throw bad_file(design.origin, 0,
                   "a design needs a number of 'samples', and ranges without a count or a step, "
                   "such as 'params.beta = {{ from = 0.1, to = 0.5 }}'");
  const int64_t count = settings.at("sweep.samples").integer("sweep.samples", 1, kMostRuns);
  const auto axes = static_cast<int>(ranges.size());
  const Samples samples =
      design.text == "sobol" ? sobol(count, axes) : latin_hypercube(count, axes, seed_);
  Factor factor;
  for (auto axis = samples.begin(); const auto& [name, range] : ranges) {
    factor[name].origin = design.origin;
    for (const double fraction : *axis++) factor[name].items.push_back(range.sample(fraction));
  }
  add(std::move(factor));
}

std::vector<std::string> Sweep::keys() const {
  std::vector<std::string> names;
  for (const Factor& factor : factors_) {
    for (const auto& list : factor) names.push_back(list.first);
  }
  std::erase(names, "seed");
  return names;
}

// Replications of all combinations share their seeds, so that combinations can be compared in
// pairs.
Settings Sweep::overrides(int64_t run) const {
  Settings settings;
  int64_t rest = run / replications_;
  for (auto factor = factors_.rbegin(); factor != factors_.rend(); ++factor) {
    const int64_t levels = std::ssize(factor->begin()->second.items);
    for (const auto& [key, list] : *factor) {
      if (list.items[rest % levels].empty() && !list.origins.empty()) continue;
      settings[key] = {.text = list.items[rest % levels],
                       .origin = list.origins.empty() ? list.origin : list.origins[rest % levels],
                       .folder = list.folder};
    }
    rest /= levels;
  }
  const uint64_t first =
      settings.contains("seed") ? settings["seed"].integer("seed", 0, INT64_MAX) : seed_;
  settings["seed"] = {std::to_string(first + replication(run))};
  return settings;
}

}  // namespace absim::scenario
