#include "scenario/scenario.h"

#include <algorithm>
#include <filesystem>
#include <functional>

#include "binding/binder.h"
#include "frontend/parse/includes.h"
#include "io/readers/graph_file.h"
#include "io/readers/resampling.h"
#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::scenario {
namespace {

namespace fs = std::filesystem;

/// One setting, read as whatever its key calls for.
struct Entry {
  const std::string& key;
  const Setting& setting;

  [[noreturn]] void reject(const std::string& expected) const { setting.reject(key, expected); }
  int64_t integer(int64_t least, int64_t most) const { return setting.integer(key, least, most); }

  double amount() const {
    const double value = parse_real(setting.text).value_or(-1);
    if (!(value >= 0)) reject("a number from 0");
    return value;
  }

  int32_t positive() const { return static_cast<int32_t>(integer(1, INT32_MAX)); }
  int32_t count() const { return static_cast<int32_t>(integer(0, INT32_MAX)); }

  const std::string& one_of(const std::vector<std::string>& words) const {
    if (std::ranges::find(words, setting.text) == words.end())
      reject("'" + join(words, "' or '") + "'");
    return setting.text;
  }

  bool flag() const { return one_of({"true", "false"}) == "true"; }
  std::vector<std::string> paths() const {
    std::vector<std::string> all;
    for (const std::string& name : setting.values()) {
      if (name.empty()) reject("the path of a file, or a list of those");
      all.push_back(fs::path(setting.folder) / name);
    }
    return all;
  }

  std::string path() const {
    if (setting.is_list || setting.text.empty()) reject("the path of a file");
    return (fs::path(setting.folder) / setting.text).string();
  }
};

using Reader = std::function<void(Scenario&, const Entry&)>;

const std::map<std::string, Reader> kKeys = {
    {"model", [](Scenario& s, const Entry& e) { s.model = e.path(); }},
    {"seed", [](Scenario& s, const Entry& e) { s.options.seed = e.integer(0, INT64_MAX); }},
    {"steps", [](Scenario& s, const Entry& e) { s.timesteps = e.count(); }},
    {"precision",
     [](Scenario& s, const Entry& e) {
       s.options.real =
           e.one_of({"double", "single"}) == "single" ? ir::Scalar::Float32 : ir::Scalar::Float64;
     }},
    {"output.every", [](Scenario& s, const Entry& e) { s.output_every = e.count(); }},
    {"output.ranks", [](Scenario& s, const Entry& e) { s.output_ranks = e.flag(); }},
    {"output.compression",
     [](Scenario& s, const Entry& e) { s.compression = static_cast<int>(e.integer(0, 9)); }},
    {"output.graph", [](Scenario& s, const Entry& e) { s.saved_graph = e.path(); }},
    {"output.partition", [](Scenario& s, const Entry& e) { s.saved_partition = e.path(); }},
    {"balance.partition", [](Scenario& s, const Entry& e) { s.options.partition = e.path(); }},
    {"graph_seed",
     [](Scenario& s, const Entry& e) { s.options.graph_seed = e.integer(0, INT64_MAX); }},
    {"checkpoint.every", [](Scenario& s, const Entry& e) { s.checkpoint_every = e.count(); }},
    {"checkpoint.minutes", [](Scenario& s, const Entry& e) { s.checkpoint_minutes = e.amount(); }},
    {"checkpoint.earlier_models",
     [](Scenario& s, const Entry& e) { s.earlier_models = e.setting.values(); }},
    {"balance.threshold", [](Scenario& s, const Entry& e) { s.balance_threshold = e.amount(); }},
    {"dispatch.device", [](Scenario& s, const Entry& e) { s.devices = e.setting.values(); }},
    {"dispatch.subdevices", [](Scenario& s, const Entry& e) { s.subdevices = e.positive(); }},
    {"dispatch.allow_inexact", [](Scenario& s, const Entry& e) { s.allows_inexact = e.flag(); }},
    {"dispatch.specialise",
     [](Scenario& s, const Entry& e) {
       s.specialise = e.one_of({"auto", "background", "always", "never"});
     }},
    {"dispatch.binary", [](Scenario& s, const Entry& e) { s.binary = e.path(); }},
    {"dispatch.on_chip_kb",
     [](Scenario& s, const Entry& e) { s.on_chip_bytes = e.integer(0, 1 << 20) << 10; }},
    {"dispatch.remember", [](Scenario& s, const Entry& e) { s.dispatch.remembers = e.flag(); }},
    {"dispatch.event_lists",
     [](Scenario& s, const Entry& e) {
       s.dispatch.event_lists = e.one_of({"host", "device"});
     }},
    {"dispatch.policy",
     [](Scenario& s, const Entry& e) {
       s.dispatch.policy = e.one_of({"online", "leader", "static"});
     }},
    {"dispatch.engine",
     [](Scenario& s, const Entry& e) {
       s.dispatch.engine = e.one_of({"conservative", "optimistic"});
     }},
    {"dispatch.profile_steps",
     [](Scenario& s, const Entry& e) { s.dispatch.profile_steps = e.positive(); }},
    {"dispatch.check_every",
     [](Scenario& s, const Entry& e) { s.dispatch.check_every = e.positive(); }},
    {"dispatch.threshold", [](Scenario& s, const Entry& e) { s.dispatch.threshold = e.amount(); }},
    {"dispatch.epoch_seconds",
     [](Scenario& s, const Entry& e) { s.dispatch.epoch_seconds = e.amount(); }},
};

/// For "read.NAME.KEY".
void set_reading(Scenario& scenario, const Entry& entry) {
  const size_t first = entry.key.find('.') + 1;
  const size_t last = entry.key.rfind('.') + 1;
  const std::string input = entry.key.substr(first, std::max(last, first + 1) - first - 1);
  const std::string key = entry.key.substr(last);
  std::vector<std::string> known = {"source", "target",    "weight", "header",
                                    "names",  "bipartite", "format", "missing"};
  if (input != "graph")
    known.insert(known.end(), {"id", "unknown_ids", "member", "band", "no_data", "resample"});
  if (input.empty())
    throw bad_file(entry.setting.origin, 0, "name the input too, as in 'read.graph.{}'", key);
  if (std::ranges::count(known, key) == 0) {
    throw bad_file(entry.setting.origin, 0, "there is no scenario key {}; {}", excerpt(entry.key),
                   alternatives(key, known));
  }
  if (key == "header" || key == "names" || key == "bipartite") entry.flag();
  if (key == "band") entry.positive();
  if (key == "no_data" && !parse_real(entry.setting.text)) entry.reject("a number");
  if (key == "format") entry.one_of(readers::graph_formats());
  if (key == "unknown_ids") entry.one_of({"none", "dead"});
  if (key == "resample") entry.one_of(readers::resampling_methods());
  if ((entry.setting.is_list && key != "missing") || entry.setting.text.empty())
    entry.reject(key == "missing" ? "a word or number, or a list of those"
                                  : "the name or number of a column");
  scenario.options.readings[input].keys[key] = join(entry.setting.values(), ",");
  scenario.options.readings[input].origin = entry.setting.origin;
}

[[noreturn]] void reject_key(const Entry& entry) {
  std::vector<std::string> known;
  for (const auto& key : kKeys) known.push_back(key.first);
  const size_t dot = entry.key.find('.');
  const std::string last = entry.key.substr(dot + 1);
  // The mistake may be in the name of the table, or a key may stand under the wrong one.
  std::vector<std::string> close = known;
  if (dot != std::string::npos)
    close.insert(close.end(), {"params." + last, "inputs." + last, "sweep." + last});
  std::string hint = suggestion(entry.key, close);
  for (const std::string& key : known) {
    if (key == last || (hint.empty() && key.ends_with("." + last)))
      hint = fmt::format("did you mean '{}'?", key);
  }
  known.insert(known.end(), {"params.NAME", "inputs.NAME", "read.NAME.KEY"});
  throw bad_file(entry.setting.origin, 0, "there is no scenario key {}; {}", excerpt(entry.key),
                 hint.empty() ? alternatives("", known) : hint);
}

}  // namespace

Settings settings_of(const std::string& path) {
  if (lower_case(path).ends_with(".abl")) return {{"model", {path}}};
  return parse_settings(read_text_file(path, kLargestSourceFile), path);
}

Scenario resolve(const Settings& settings, const std::string& path) {
  Scenario scenario{.options = {.seed = 1}};
  for (const auto& [key, setting] : settings) {
    const Entry entry{key, setting};
    const std::string name = key.substr(key.find('.') + 1);
    if (key.starts_with("params.")) {
      scenario.options.params[name] = {setting.text, setting.origin};
    } else if (key.starts_with("inputs.")) {
      scenario.options.inputs[name] = {entry.paths(), setting.origin};
    } else if (key.starts_with("read.")) {
      set_reading(scenario, entry);
    } else if (kKeys.contains(key)) {
      kKeys.at(key)(scenario, entry);
    } else if (!key.starts_with("sweep.")) {
      reject_key(entry);
    }
  }
  if (scenario.model.empty())
    throw bad_file(path, 0, "the scenario names no model; add 'model = \"model.abl\"' at its top");
  return scenario;
}

Source Scenario::read_model() const {
  return model_text ? frontend::with_includes({model, *model_text}) : frontend::read_model(model);
}

ir::BoundProgram Scenario::load(const std::string& last_pass,
                                const cluster::Communicator& ranks) const {
  Source source;
  ranks.together([&] { source = read_model(); });
  return binding::load(source, options, last_pass, ranks);
}

std::string Scenario::to_toml(const ir::Bindings& bindings, int32_t timesteps_run) const {
  const auto file = [](const std::string& path) {
    return scenario::quoted(fs::absolute(path).lexically_normal().string());
  };
  std::string text = fmt::format(
      "model = {}\nseed = {}\nsteps = {}\nprecision = \"{}\"\n\n[params]\n", file(model),
      options.seed, timesteps_run, options.real == ir::Scalar::Float32 ? "single" : "double");
  if (options.graph_seed) text.insert(0, fmt::format("graph_seed = {}\n", *options.graph_seed));
  for (const auto& [name, value] : bindings.params) text += fmt::format("{} = {}\n", name, value);
  text += "\n[inputs]\n";
  for (const auto& [name, input] : options.inputs) {
    std::vector<std::string> files;
    std::ranges::transform(input.paths, std::back_inserter(files), file);
    text += fmt::format("{} = {}\n", scenario::quoted(name),
                        files.size() == 1 ? files[0] : "[" + join(files, ", ") + "]");
  }
  for (const auto& [name, reading] : options.readings) {
    text += fmt::format("\n[read.{}]\n", scenario::quoted(name));
    for (const auto& [key, value] : reading.keys)
      text += fmt::format("{} = {}\n", key, scenario::quoted(value));
  }
  return text + fmt::format("\n[output]\nevery = {}\n", output_every);
}

}  // namespace absim::scenario
