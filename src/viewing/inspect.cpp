#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "support/strings.h"
#include "viewing/saved_run.h"
#include "viewing/saved_sweep.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

std::string describe_range(const std::vector<double>& values) {
  if (values.empty()) return "";
  const auto [least, greatest] = std::ranges::minmax(values);
  return fmt::format(
      "from {:.6g} to {:.6g}, mean {:.6g}", least, greatest,
      std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size()));
}

std::string describe(const SavedRun& run, const std::string& group, const std::string& name) {
  const std::string dataset = group + "/" + name;
  const std::array types = {"bool", "int", "long", "float", "float"};
  const int64_t width = run.file.width(dataset);
  std::string text = fmt::format("  {:<20}{:<10}", name,
                                 types.at(static_cast<size_t>(run.file.type(dataset))) +
                                     (width > 1 ? fmt::format(" x {}", width) : ""));
  return text + describe_range(run.numbers(dataset)) + "\n";
}

std::string describe_rows(const SavedRun& run, const std::string& group,
                          const std::string& heading) {
  const std::vector<std::string> all = run.children(group);
  std::string text = fmt::format(
      "\n{}: {}\n", heading, counted(all.empty() ? 0 : run.file.rows(group + "/" + all[0]), "row"));
  for (const std::string& member : run.members(group)) text += describe(run, group, member);
  return text;
}

/// The range of numbers, or else how many different texts there are.
std::string describe_column(const std::string& name, std::vector<std::string> texts) {
  std::erase(texts, "");
  std::vector<double> values;
  for (const std::string& text : texts) {
    if (const std::optional<double> value = parse_real(text)) values.push_back(*value);
  }
  return fmt::format("  {:<30}{}\n", name + " ",
                     values.size() == texts.size()
                         ? describe_range(values)
                         : counted(std::ssize(std::set(texts.begin(), texts.end())), "value"));
}

std::string inspect_sweep(const std::string& folder) {
  const SavedSweep sweep(folder);
  std::string text =
      fmt::format("{}: a sweep of {}\n", folder, counted(std::ssize(sweep.runs), "run"));
  std::map<std::string, int64_t> statuses;
  for (const SavedSweep::Run& run : sweep.runs) ++statuses[run.status];
  for (const auto& [status, count] : statuses)
    text += fmt::format("  {:<30}{}\n", status, with_commas(count));
  if (!sweep.keys.empty()) text += "\nvaried\n";
  for (size_t key = 0; key < sweep.keys.size(); ++key) {
    std::vector<std::string> values;
    for (const SavedSweep::Run& run : sweep.runs) values.push_back(run.values[key]);
    text += describe_column(sweep.keys[key], values);
  }
  if (statuses.contains("done")) text += "\noutcomes\n";
  for (const SavedSweep::Outcome& outcome : sweep.outcomes())
    text += describe_column(outcome.name, outcome.values);
  return text;
}

}  // namespace

std::string inspect(const std::string& path) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored))
    return inspect_sweep(path);
  const SavedRun run(path);
  std::string text = run.attributes.empty()
                         ? path + ": a run that failed\n"
                         : fmt::format("{}: by absim {}\n", path, run.text("/run/version"));
  for (const auto& [name, values] : run.attributes)
    text += fmt::format("  {:<20}{:.10g}\n", name, values[0]);
  if (run.file.has("/run/devices"))
    text += fmt::format("  {:<20}{}\n", "first rank", split_lines(run.text("/run/devices")).at(0));
  const std::vector<Frame> frames = run.frames();
  if (const auto snapshots = std::ssize(run.children("/snapshots")); snapshots > 0) {
    text += fmt::format("\n{}, from timestep {} to {}\n", counted(snapshots, "snapshot"),
                        frames[0].timestep, frames[snapshots - 1].timestep);
  }
  for (const std::string& type : run.children(frames.empty() ? "/final" : frames.back().group)) {
    text += describe_rows(run, frames.back().group + "/" + type,
                          fmt::format("{} after timestep {}", type, frames.back().timestep));
  }
  if (run.file.has("/series")) text += "\nseries\n";
  for (const std::string& name : run.children("/series")) text += describe(run, "/series", name);
  for (const std::string& name : run.children("/records"))
    text += describe_rows(run, "/records/" + name, "records " + excerpt(name));
  return text;
}

}  // namespace absim::viewing
