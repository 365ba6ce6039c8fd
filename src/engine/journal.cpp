#include "engine/journal.h"

#include <unistd.h>
#include <filesystem>

#include "cluster/ordering.h"
#include "support/error.h"

namespace absim::engine {

using ir::Scalar;

Journal::Journal(const ir::Model& model, cluster::Communicator ranks, std::string log_path)
    : record_counts(model.records.size()),
      model_(model),
      ranks_(std::move(ranks)),
      log_path_(std::move(log_path)) {
  for (const ir::ColumnSpec& spec : model.series)
    series.push_back({{ir::Column(Scalar::Int), ir::Column(spec.type)}});
  records.resize(model.records.size());
  for (const ir::Outbox& outbox : model.outboxes) {
    if (outbox.record < 0) continue;
    ir::Table& rows = records[outbox.record] = ir::empty_table(outbox.columns);
    rows.columns.erase(rows.columns.begin() + ir::Outbox::kOrder);
  }
}

void Journal::log_row(const ir::Stmt& stmt, std::span<const ir::Cell> values) {
  std::string row;
  for (size_t i = 0; i < values.size(); ++i) {
    const Scalar type = stmt.args[i]->type;
    row += ir::to_text(type == Scalar::Bool ? Scalar::Int : type, values[i]) +
           (i + 1 < values.size() ? "," : "\n");
  }
  append_to_log(row);
}

void Journal::restore_log(const std::string& text) {
  if (!text.empty()) append_to_log(text);
}

void Journal::append_to_log(const std::string& text) {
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

void Journal::log_value(int index, int32_t timestep, ir::Cell value) {
  series[index].columns[0].push({timestep});
  series[index].columns[1].push(value);
}

void Journal::file_records(const Mail& mail) {
  for (const auto& [outbox, rows] : mail) {
    const int record = model_.outboxes[outbox].record;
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

}  // namespace absim::engine
