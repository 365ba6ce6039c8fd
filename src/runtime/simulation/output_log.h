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

  /// Collective. This rank's part of the records that are in memory, by stream. Each row starts
  /// with its number in the whole stream.
  std::vector<ir::Table>& records();

  /// Collective. Of all ranks, with those that have left memory.
  std::vector<int64_t>& record_counts();

  /// Of this rank's records in memory.
  size_t record_rows(size_t stream) const {
    return records_[stream].rows() + unnumbered_[stream].rows();
  }
  size_t record_bytes() const;

  /// All of log.csv so far. Restoring it rewrites the file, so that no row is lost or doubled.
  const std::string& log() const { return log_text_; }
  void restore_log(const std::string& text);

  void log_line(const ir::Stmt& stmt, std::span<const ir::Cell> values);
  void log_value(int index, int32_t timestep, std::span<const ir::Cell> values);

  /// To the standard output, from the first rank.
  void print(const ir::Stmt& stmt, std::span<const ir::Cell> values) const;

  /// Every rank makes the same calls, but they communicate only once the records are asked for.
  void add_records(const OutboxRows& appended);

  /// Collective. What a step function has printed, in order of id.
  void print(const OutboxRows& appended) const;

 private:
  void append_to_log(const std::string& text);

  void number_records();

  std::vector<ir::Table> records_;
  std::vector<int64_t> record_counts_;
  std::vector<ir::Table>
      unnumbered_;  // the number of the call that added each, then its outbox's columns
  int64_t additions_ = 0;
  std::string log_text_;
  const ir::Program& program_;
  cluster::Communicator ranks_;
  std::string log_path_;
  std::ofstream log_;
};

}  // namespace absim::runtime
