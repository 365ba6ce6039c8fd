#include "runtime/simulation/output_log.h"

#include <unistd.h>
#include <filesystem>

#include "cluster/ordering.h"
#include "support/error.h"

namespace absim::runtime {

using ir::Scalar;

OutputLog::OutputLog(const ir::Program& program, cluster::Communicator ranks, std::string log_path)
    : record_counts(program.records.size()),
      program_(program),
      ranks_(std::move(ranks)),
      log_path_(std::move(log_path)) {
  for (const ir::ColumnSpec& spec : program.series)
    series.push_back({{ir::Column(Scalar::Int), ir::Column(spec.type)}});
  records.resize(program.records.size());
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.record < 0) continue;
    ir::Table& rows = records[outbox.record] = ir::empty_table(outbox.columns);
    rows.columns.erase(rows.columns.begin() + ir::Outbox::kOrder);
  }
}

void OutputLog::log_line(const ir::Stmt& stmt, std::span<const ir::Cell> values) {
  std::string line;
  for (size_t i = 0; i < values.size(); ++i) {
    const Scalar type = stmt.args[i]->type;
    line += ir::to_text(type == Scalar::Bool ? Scalar::Int : type, values[i]) +
            (i + 1 < values.size() ? "," : "\n");
  }
  append_to_log(line);
}

void OutputLog::restore_log(const std::string& text) {
  if (!text.empty()) append_to_log(text);
}

void OutputLog::append_to_log(const std::string& text) {
  ranks_.together([&] {
    if (!ranks_.is_root()) return;
    if (!log_.is_open()) {
      // Another run in this folder may have the old file open, and their rows must not mix.
      if (std::filesystem::is_regular_file(std::filesystem::symlink_status(log_path_)))
        unlink(log_path_.c_str());
      log_.open(log_path_);
    }
    if (!(log_ << text << std::flush))
      throw failure("cannot write {}: {}", log_path_, std::strerror(errno));
  });
  log_text_ += text;
}

void OutputLog::log_value(int index, int32_t timestep, ir::Cell value) {
  series[index].columns[0].push({timestep});
  series[index].columns[1].push(value);
}

void OutputLog::add_records(const OutboxRows& appended) {
  for (const auto& [outbox, rows] : appended) {
    const int record = program_.outboxes[outbox].record;
    if (record < 0) continue;
    const std::vector<int64_t> positions = cluster::positions_in_order(ranks_, rows);
    ir::Table numbered{{ir::Column(Scalar::Long)}};
    for (const int64_t position : positions)
      numbered.columns[0].push({record_counts[record] + position});
    numbered.columns.insert(numbered.columns.end(), rows.columns.begin() + ir::Outbox::kLeaves,
                            rows.columns.end());
    records[record].append(numbered);
    record_counts[record] += ranks_.total(std::ssize(positions));
  }
}

}  // namespace absim::runtime
