#include <cstring>
#include <fstream>
#include <utility>

#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"
#include "viewing/saved_run.h"
#include "viewing/saved_sweep.h"
#include "viewing/viewing.h"

namespace absim::viewing {
namespace {

/// Its header names columns as absim's reader of tables does.
class CsvFile {
 public:
  explicit CsvFile(std::string path) : path_(std::move(path)), file_(path_) {}

  void add(const std::string& name, ir::Column column, bool is_vector = false) {
    for (int i = 0; i < column.width() && !has_header_; ++i) {
      header_.push_back(
          csv_field(column.width() == 1
                        ? name
                        : (is_vector ? name + "." + "xyz"[i] : fmt::format("{}[{}]", name, i))));
    }
    columns_.push_back(std::move(column));
  }

  /// Writes the columns that have been added, each row after `prefix`, and before its name if there
  /// are `names`.
  void flush(const std::string& heading = "", const std::string& prefix = "",
             const std::vector<std::string>& names = {}) {
    if (!std::exchange(has_header_, true))
      file_ << heading << join(header_, ",") << (names.empty() ? "\n" : ",_name\n");
    const ir::Table table{std::exchange(columns_, {})};
    size_t width = 0;
    for (const ir::Column& column : table.columns) width += column.width();
    if (width != header_.size())
      throw bad_input("the runs have different columns for {}; export them one by one", path_);
    for (size_t row = 0; row < table.rows(); ++row) {
      std::string line = prefix;
      for (const ir::Column& column : table.columns) {
        if (column.rows() != table.rows())
          throw bad_input("the datasets for {} differ in length", path_);
        for (int i = 0; i < column.width(); ++i)
          line += to_text(column.type(), column.get(row * column.width() + i)) + ",";
      }
      if (row < names.size()) line += csv_field(names[row]) + ",";
      line.back() = '\n';
      file_ << line;
    }
    if (!file_.flush()) throw failure("cannot write {}: {}", path_, std::strerror(errno));
  }

 private:
  std::string path_;
  std::ofstream file_;
  std::vector<std::string> header_;
  bool has_header_ = false;
  std::vector<ir::Column> columns_;
};

void add_members(CsvFile& csv, const SavedRun& run, const std::string& group,
                 const std::string& type) {
  if (run.file.has(group + "/_id")) csv.add("_id", run.column(group + "/_id"));
  for (const std::string& member : run.members(group))
    csv.add(member, run.column(group + "/" + member), run.is_vector(type, member));
}

class CsvFolder {
 public:
  explicit CsvFolder(std::string folder) : folder_(std::move(folder)) {}

  /// Each header starts with the `heading`, and each row with the `prefix`.
  void add_run(const SavedRun& run, const std::string& heading, const std::string& prefix) {
    for (const Frame& frame : run.frames()) {
      const bool is_final = frame.group == "/final";
      for (const std::string& type : run.children(frame.group)) {
        CsvFile& csv = file(is_final ? "final" : "snapshots", type);
        add_members(csv, run, frame.group + "/" + type, type);
        const std::vector<std::string> names = run.names("/final/" + type);
        is_final
            ? csv.flush(heading, prefix, names)
            : csv.flush(heading + "_step,", fmt::format("{}{},", prefix, frame.timestep), names);
      }
    }
    for (const std::string& name : run.children("/series")) {
      CsvFile& csv = file("series", name);
      csv.add("timestep", run.column("/series_steps/" + name));
      csv.add(name, run.column("/series/" + name));
      csv.flush(heading, prefix);
    }
    for (const std::string& name : run.children("/records")) {
      add_members(file("records", name), run, "/records/" + name, "");
      file("records", name).flush(heading, prefix);
    }
  }

  std::vector<std::string> paths() const {
    std::vector<std::string> all;
    for (const auto& entry : files_) all.push_back(entry.first);
    return all;
  }

 private:
  CsvFile& file(const std::string& kind, const std::string& name) {
    const std::string path = fmt::format("{}/{}-{}.csv", folder_, kind, name);
    return files_.try_emplace(path, path).first->second;
  }

  std::string folder_;
  std::map<std::string, CsvFile> files_;
};

}  // namespace

std::vector<std::string> export_csv(const std::string& path, const std::string& folder) {
  CsvFolder files(folder);
  files.add_run(SavedRun(path), "", "");
  return files.paths();
}

std::vector<std::string> export_sweep_csv(const std::string& path, const std::string& folder) {
  const SavedSweep sweep(path);
  CsvFolder files(folder);
  for (const SavedSweep::Run& run : sweep.runs) {
    if (run.is_done()) files.add_run(SavedRun(run.path), "_run,", run.index[0] + ",");
  }
  std::vector<std::string> written = files.paths();
  write_text_file(written.emplace_back(folder + "/outcomes.csv"), sweep.to_csv());
  return written;
}

}  // namespace absim::viewing
