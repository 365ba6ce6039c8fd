#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <filesystem>

#include "io/readers/delimited.h"
#include "support/embedded.h"
#include "support/strings.h"
#include "viewing/saved_sweep.h"
#include "viewing/scene.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

using nlohmann::json;
namespace fs = std::filesystem;

constexpr size_t kMostPoints = 1000;
constexpr size_t kMostComponents = 12;  // of a series of arrays

json series_of(const SavedRun& run, const std::string& group, bool& is_sampled) {
  json all = json::array();
  for (const std::string& name : run.children("/series")) {
    const std::vector<double> values = run.numbers("/series/" + name);
    const std::vector<double> steps = run.numbers("/series_steps/" + name);
    // The same timesteps in every run, so that runs of any length can be compared.
    size_t stride = 1;
    while (steps.size() > stride * kMostPoints) stride *= 2;
    const auto width = static_cast<size_t>(run.file.width("/series/" + name));
    is_sampled |= stride > 1 || width > kMostComponents;
    for (size_t component = 0; component < std::min(width, kMostComponents); ++component) {
      json points = json::array();
      for (size_t i = 0; i < steps.size(); i += stride)
        points.push_back({steps[i], values.at(i * width + component)});
      all.push_back({{"name", width == 1 ? name : fmt::format("{}[{}]", name, component)},
                     {"group", group},
                     {"points", points}});
    }
  }
  return all;
}

json choices_of(const SavedRun& run) {
  json choices = json::array();
  const std::string text = run.text("/run/dispatch");
  for (readers::DelimitedReader reader(run.file.path(), text); reader.next();) {
    const std::vector<std::string>& row = reader.fields();
    if (row.size() < 7 || row[2] != "choice") continue;
    choices.push_back({{"rank", row[0]},
                       {"timestep", parse_integer(row[1]).value_or(0)},
                       {"step", row[3]},
                       {"device", row[4]},
                       {"reason", row[6]}});
  }
  return choices;
}

/// The files of some finished runs, each with the values that it shares with its replications. If
/// there are more combinations than a plot can tell apart, all are taken for one.
std::vector<std::pair<std::string, std::string>> runs_to_plot(const SavedSweep& sweep) {
  constexpr size_t kMostCombinations = 8;
  constexpr size_t kMostRuns = 200;
  std::vector<std::pair<std::string, std::string>> runs;
  std::set<std::string> combinations;
  for (const SavedSweep::Run& run : sweep.runs) {
    std::vector<std::string> values;
    for (size_t key = 0; key < sweep.keys.size(); ++key)
      values.push_back(sweep.name_of_key(key) + " = " + run.values[key]);
    if (run.is_done()) combinations.insert(runs.emplace_back(run.path, join(values, ", ")).second);
  }
  std::vector<std::pair<std::string, std::string>> chosen;
  const size_t count = std::min(runs.size(), kMostRuns);
  for (size_t i = 0; i < count; ++i) {
    chosen.push_back(runs[i * runs.size() / count]);
    if (combinations.size() > kMostCombinations) chosen.back().second.clear();
  }
  return chosen;
}

/// A column for each key and each outcome, with a row for each finished run.
json table_of(const SavedSweep& sweep) {
  json table = {{"keys", json::array()}, {"outcomes", json::array()}};
  const auto add_column = [&](const char* kind, const std::string& name, const auto& value_of) {
    json values = json::array();
    for (size_t run = 0; run < sweep.runs.size(); ++run) {
      if (sweep.runs[run].is_done()) values.push_back(value_of(run));
    }
    table[kind].push_back({{"name", name}, {"values", values}});
  };
  for (size_t key = 0; key < sweep.keys.size(); ++key)
    add_column("keys", sweep.name_of_key(key),
               [&](size_t run) { return sweep.runs[run].values[key]; });
  for (const SavedSweep::Outcome& outcome : sweep.outcomes())
    add_column("outcomes", outcome.name,
               [&](size_t run) { return parse_real(outcome.values[run]).value_or(NAN); });
  return table;
}

void fill_in(std::string& page, const std::string& mark, std::string_view text) {
  page.replace(page.find(mark), mark.size(), text);
}

}  // namespace

std::string report(const std::string& path) {
  const std::optional<SavedSweep> sweep =
      fs::is_directory(path) ? std::optional(SavedSweep(path)) : std::nullopt;
  const auto runs = sweep ? runs_to_plot(*sweep) : std::vector{std::pair(path, std::string())};
  if (runs.empty()) throw bad_file(path + "/index.csv", 0, "no run of this sweep is done");
  const auto done = sweep ? std::ranges::count_if(sweep->runs, &SavedSweep::Run::is_done) : 1;
  const SavedRun first(runs[0].first);
  json data = {{"title", path},
               {"runs", done},
               {"sweep", sweep ? table_of(*sweep) : json()},
               {"runs_in_series", runs.size()},
               {"run", first.attributes},
               {"devices", first.text("/run/devices")},
               {"model", first.text("/run/model")},
               {"scene", scene_of(first)},
               {"choices", choices_of(first)},
               {"series", json::array()},
               {"phases", json::object()}};
  bool is_sampled = false;
  for (const auto& [file, group] : runs) {
    for (json& series : series_of(SavedRun(file), group, is_sampled))
      data["series"].push_back(std::move(series));
  }
  data["series_are_sampled"] = is_sampled;
  for (const std::string phase : {"compute", "index", "halo", "wait", "output"}) {
    const std::string name = "/run/per_rank/" + phase + "_seconds";
    if (first.file.has(name)) data["phases"][phase] = first.numbers(name);
  }

  // With no '<' in it, no name can end the script that holds it.
  std::string text;
  for (const char c : data.dump(-1, ' ', true, json::error_handler_t::replace))
    text += c == '<' ? "\\u003c" : std::string(1, c);
  std::string page(embedded_file("report.html"));
  std::string script;
  for (const char* name :
       {"page.js", "colours.js", "view.js", "charts.js", "sweep.js", "report.js"})
    script += embedded_file(name);
  fill_in(page, "/*SCRIPT*/", script);
  fill_in(page, "/*DATA*/", text);
  return page;
}

}  // namespace absim::viewing
