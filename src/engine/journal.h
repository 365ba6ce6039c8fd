// What a model reports as it runs: rows of log.csv, series and records.
#pragma once

#include <fstream>

#include "engine/world.h"

namespace absim::engine {

class Journal {
 public:
  Journal(const ir::Model& model, cluster::Communicator ranks, std::string log_path);

  /// Timesteps, then values. Every rank has them all.
  std::vector<ir::Table> series;

  /// This rank's records, each after its number in the whole stream.
  std::vector<ir::Table> records;
  std::vector<int64_t> record_counts;

  /// How much of the log belongs to this run. Anything beyond is cut off at the first new row.
  int64_t log_bytes = 0;

  void log_row(const ir::Stmt& stmt, std::span<const ir::Cell> values);
  void log_value(int index, int32_t timestep, ir::Cell value);

  /// Collective.
  void file_records(const Mail& mail);

 private:
  const ir::Model& model_;
  cluster::Communicator ranks_;
  std::string log_path_;
  std::ofstream log_;
};

}  // namespace absim::engine
