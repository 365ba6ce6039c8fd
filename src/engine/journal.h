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

  /// All of log.csv so far. Restoring it rewrites the file, so that no row is lost or doubled.
  const std::string& log() const { return log_text_; }
  void restore_log(const std::string& text);

  void log_row(const ir::Stmt& stmt, std::span<const ir::Cell> values);
  void log_value(int index, int32_t timestep, ir::Cell value);

  /// Collective.
  void file_records(const Mail& mail);

 private:
  void append_to_log(const std::string& text);

  std::string log_text_;
  const ir::Model& model_;
  cluster::Communicator ranks_;
  std::string log_path_;
  std::ofstream log_;
};

}  // namespace absim::engine
