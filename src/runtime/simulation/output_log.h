// What a model reports as it runs: rows of log.csv, series and records.
#pragma once

#include <fstream>

#include "runtime/world/world.h"

namespace absim::runtime {

class OutputLog {
 public:
  OutputLog(const ir::Program& program, cluster::Communicator ranks, std::string log_path);

  /// Timesteps, then values. Every rank has them all.
  std::vector<ir::Table> series;

  /// This rank's records, each after its number in the whole stream.
  std::vector<ir::Table> records;
  std::vector<int64_t> record_counts;

  /// All of log.csv so far. Restoring it rewrites the file, so that no row is lost or doubled.
  const std::string& log() const { return log_text_; }
  void restore_log(const std::string& text);

  void log_line(const ir::Stmt& stmt, std::span<const ir::Cell> values);
  void log_value(int index, int32_t timestep, std::span<const ir::Cell> values);

  /// To the standard output, from the first rank.
  void print(const ir::Stmt& stmt, std::span<const ir::Cell> values) const;

  /// Collective.
  void add_records(const OutboxRows& appended);

  /// Collective. What a step function has printed, in order of id.
  void print(const OutboxRows& appended) const;

 private:
  void append_to_log(const std::string& text);

  std::string log_text_;
  const ir::Program& program_;
  cluster::Communicator ranks_;
  std::string log_path_;
  std::ofstream log_;
};

}  // namespace absim::runtime
