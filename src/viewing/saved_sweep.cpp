#include "viewing/saved_sweep.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>

#include "io/readers/delimited.h"
#include "io/results/hdf5_file.h"

namespace absim::viewing {
namespace {

namespace fs = std::filesystem;
using Outcomes = std::vector<std::pair<std::string, std::string>>;

constexpr int kMostComponents = 32;  // of a series of arrays

void add_series(const results::Hdf5File& file, const std::string& series, Outcomes& outcomes) {
  const std::string dataset = "/series/" + series;
  const ir::Column column = file.read(dataset, file.type(dataset));
  const ir::Scalar type = column.type() == ir::Scalar::Bool ? ir::Scalar::Int : column.type();
  const auto number = [&](ir::Cell cell) {
    return is_real(type) ? cell.real() : static_cast<double>(cell.integer);
  };
  for (int i = 0; column.rows() > 0 && i < std::min(column.width(), kMostComponents); ++i) {
    std::vector<ir::Cell> values;
    double sum = 0;
    for (size_t row = 0; row < column.rows(); ++row)
      sum += number(values.emplace_back(column.get(row * column.width() + i)));
    const std::string name = column.width() == 1 ? series : fmt::format("{}[{}]", series, i);
    outcomes.insert(
        outcomes.end(),
        {{name, to_text(type, values.back())},
         {name + ".min", to_text(type, std::ranges::min(values, {}, number))},
         {name + ".max", to_text(type, std::ranges::max(values, {}, number))},
         {name + ".mean", fmt::format("{}", sum / static_cast<double>(values.size()))}});
  }
}

Outcomes outcomes_of(const std::string& path) {
  const results::Hdf5File file = results::Hdf5File::open(path);
  const auto children = [&](const std::string& group) {
    return file.has(group) ? file.children(group) : std::vector<std::string>();
  };
  Outcomes outcomes;
  for (const std::string& series : children("/series")) add_series(file, series, outcomes);
  for (const std::string group : {"/final/", "/records/"}) {
    for (const std::string& name : children(group)) {
      const std::vector<std::string> members = children(group + name);
      outcomes.emplace_back(
          name + ".count",
          std::to_string(members.empty() ? 0 : file.rows(group + name + "/" + members[0])));
    }
  }
  outcomes.emplace_back("run.steps", std::to_string(file.integer_attribute("/run", "steps")));
  return outcomes;
}

/// `csv_field` puts an apostrophe before what a spreadsheet would take for a formula.
std::string unguarded(const std::string& field) {
  return field.size() > 1 && field[0] == '\'' &&
                 csv_field(field.substr(1)).find(field.substr(0, 2)) <= 1
             ? field.substr(1)
             : field;
}

}  // namespace

SavedSweep::SavedSweep(const std::string& folder) {
  const std::string index = fs::path(folder) / "index.csv";
  if (std::error_code ignored; !fs::exists(index, ignored))
    throw bad_file(folder, 0, "this folder has no index.csv, so it is not that of a sweep");
  const std::string text = read_text_file(index);
  readers::DelimitedReader reader(index, text);
  for (size_t width = 0; reader.next(); width = reader.fields().size()) {
    const readers::Fields& row = reader.fields();
    if (row.size() < 5 || (width > 0 && row.size() != width))
      throw reader.error("this is not a row of a sweep's index");
    std::vector<std::string> values;
    std::transform(row.begin() + 3, row.end() - 2, std::back_inserter(values), unguarded);
    if (width == 0) {
      keys = values;
    } else {
      runs.push_back(
          {{row.begin(), row.begin() + 3}, values, row.end()[-2], fs::path(folder) / row.back()});
    }
  }
}

std::vector<SavedSweep::Outcome> SavedSweep::outcomes() const {
  std::vector<Outcome> all;
  std::map<std::string, size_t> positions;
  for (size_t run = 0; run < runs.size(); ++run) {
    for (auto& [name, value] : runs[run].is_done() ? outcomes_of(runs[run].path) : Outcomes()) {
      if (positions.emplace(name, all.size()).second)
        all.push_back({name, std::vector<std::string>(runs.size())});
      all[positions[name]].values[run] = std::move(value);
    }
  }
  return all;
}

// A param keeps its whole key if a series or another column has its name.
std::string SavedSweep::to_csv() const {
  const std::vector<Outcome> all = outcomes();
  std::vector<std::string> header = {"run", "replication", "seed"};
  for (size_t key = 0; key < keys.size(); ++key) {
    const std::string name = name_of_key(key);
    const bool is_taken =
        name == "status" ||
        std::ranges::count(header, name) + std::ranges::count(all, name, &Outcome::name) > 0;
    header.push_back(csv_field(is_taken ? keys[key] : name));
  }
  header.emplace_back("status");
  for (const Outcome& outcome : all)
    header.push_back(
        csv_field((std::ranges::count(header, outcome.name) > 0 ? "series." : "") + outcome.name));
  std::string text = join(header, ",") + "\n";
  for (size_t run = 0; run < runs.size(); ++run) {
    std::vector<std::string> row = runs[run].index;
    std::ranges::transform(runs[run].values, std::back_inserter(row), csv_field);
    row.push_back(runs[run].status);
    for (const Outcome& outcome : all) row.push_back(outcome.values[run]);
    text += join(row, ",") + "\n";
  }
  return text;
}

}  // namespace absim::viewing
