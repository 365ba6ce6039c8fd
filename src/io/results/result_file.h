// The layout of a result file, which docs/results.md describes. Every rank makes the same calls.
#pragma once

#include <map>

#include "io/results/hdf5_file.h"
#include "io/results/json_file.h"
#include "ir/bindings.h"

namespace absim::results {

constexpr int64_t kFormatVersion = 1;

/// How a run went. Nothing here is promised to be the same from run to run.
struct RunRecord {
  std::map<std::string, Attribute> attributes;
  std::map<std::string, std::string> texts;
  // This rank's.
  std::map<std::string, double> metrics;
  std::map<std::string, double> step_seconds;
};

class ResultFile {
 public:
  ResultFile(const std::string& path, const ir::Program& program, const ir::Bindings& bindings,
             const cluster::Communicator& ranks, int compression);

  void write_snapshot(int32_t timestep, const Collect& collect);
  void write_final(const Collect& collect);
  /// `state` names the group of a snapshot or of the final state; `owners` gives ids and ranks.
  void write_owners(const std::string& state, const Collect& owners);

  /// From a file that an earlier part of this run wrote.
  void copy_snapshots(const std::string& path);

  /// `rows` holds timesteps and values, the same on every rank.
  void write_series(const std::string& name, const ir::Table& rows);

  /// Writes the part of a stream of `total` records that follows those `before`, and returns its
  /// length. `rows` holds this rank's records, each after its number.
  int64_t write_records(const ir::RecordStream& stream, ir::Table rows, int64_t before,
                        int64_t total);
  void write_run(const RunRecord& run);
  void close() { file_.close(); }

 private:
  void write_state(const std::string& group, const Collect& collect);

  void note_shape(const std::string& group, const ir::Population& population);
  void write_whole(const std::string& name, const ir::Column& column);

  const ir::Program& program_;
  const ir::Bindings& bindings_;
  cluster::Communicator ranks_;
  Hdf5File file_;
};

/// A dataset for each member. Consumes the columns from `first` on, which are the leaves of `type`.
void write_fields(Hdf5File& file, const std::string& group, const ir::Type& type,
                  cluster::Slice& slice, int first);

/// Moves `path` with each of the `endings` to the first name of "run.1.h5", "run.2.h5"... that is
/// free with them all, and returns that.
std::string keep_as_backup(const std::string& path, const std::vector<std::string>& endings);

/// The leaves of one field as a single column, as files hold it. The leaves are emptied.
ir::Column interleaved(std::span<ir::Column> leaves);

}  // namespace absim::results
