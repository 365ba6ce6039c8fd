#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <filesystem>

#include "io/readers/delimited.h"
#include "support/embedded.h"
#include "support/strings.h"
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

/// The file of each finished run, with the values that it shares with its replications.
std::vector<std::pair<std::string, std::string>> runs_of_sweep(const fs::path& folder) {
  const std::string index = folder / "index.csv";
  const std::string text = read_text_file(index);
  readers::DelimitedReader reader(index, text);
  reader.next();
  const std::vector<std::string> header = reader.fields();
  std::vector<std::pair<std::string, std::string>> runs;
  while (reader.next()) {
    const std::vector<std::string>& row = reader.fields();
    if (row.size() != header.size() || row.size() < 5)
      throw reader.error("this is not a row of a sweep's index");
    std::vector<std::string> values;
    for (size_t i = 3; i + 2 < row.size(); ++i)
      values.push_back(header[i].substr(header[i].find('.') + 1) + " = " + row[i]);
    if (row.end()[-2] == "done") runs.emplace_back(folder / row.back(), join(values, ", "));
  }
  if (runs.empty()) throw bad_file(index, 0, "no run of this sweep is done");
  return runs;
}

void fill_in(std::string& page, const std::string& mark, std::string_view text) {
  page.replace(page.find(mark), mark.size(), text);
}

}  // namespace

std::string report(const std::string& path) {
  const auto runs =
      fs::is_directory(path) ? runs_of_sweep(path) : std::vector{std::pair(path, std::string())};
  const SavedRun first(runs[0].first);
  json data = {{"title", path},
               {"runs", runs.size()},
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
  fill_in(page, "/*SCRIPT*/",
          std::string(embedded_file("view.js")).append(embedded_file("charts.js")));
  fill_in(page, "/*DATA*/", text);
  return page;
}

}  // namespace absim::viewing
