#include "runtime/simulation/output_log.h"

#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <map>

#include "cluster/ordering.h"
#include "cluster/route.h"
#include "support/error.h"

namespace absim::runtime {

using ir::Scalar;

namespace {

std::string text_of(const ir::PrintedLine::Number& number, ir::Cell value) {
  const bool has_name = value.integer >= 0 && value.integer < std::ssize(number.enumerators);
  return has_name ? number.enumerators[value.integer] : ir::to_text(number.type, value);
}

/// `value` gives each of the form's numbers.
std::string filled_in(const ir::PrintedLine& form, const std::function<ir::Cell(int)>& value) {
  std::string line;
  for (int next = 0; const char letter : form.text) {
    line += letter == '\n' ? text_of(form.numbers[next], value(next)) : std::string(1, letter);
    next += letter == '\n' ? 1 : 0;
  }
  return line + "\n";
}

void show(const std::string& text) {
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

}  // namespace

OutputLog::OutputLog(const ir::Program& program, cluster::Communicator ranks, std::string log_path)
    : records_(program.records.size()),
      record_counts_(records_.size()),
      unnumbered_(records_.size()),
      program_(program),
      ranks_(std::move(ranks)),
      log_path_(std::move(log_path)) {
  for (const ir::ColumnSpec& spec : program.series)
    series.push_back({{ir::Column(Scalar::Int), ir::Column(spec.type, spec.width)}});
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.record < 0) continue;
    ir::Table& rows = records_[outbox.record] = ir::empty_table(outbox.columns);
    unnumbered_[outbox.record] = rows;
    unnumbered_[outbox.record].columns.emplace(unnumbered_[outbox.record].columns.begin(),
                                               Scalar::Long);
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

void OutputLog::log_value(int index, int32_t timestep, std::span<const ir::Cell> values) {
  std::vector<ir::Cell> row = {{timestep}};
  row.insert(row.end(), values.begin(), values.end());
  series[index].push(row);
}

void OutputLog::print(const ir::Stmt& stmt, std::span<const ir::Cell> values) const {
  if (ranks_.is_root())
    show(filled_in(program_.printed_lines[stmt.index], [&](int i) { return values[i]; }));
}

void OutputLog::print(const OutboxRows& appended) const {
  std::map<std::pair<int64_t, int64_t>, std::string> lines;
  for (const auto& [outbox, own] : appended) {
    const int form = program_.outboxes[outbox].printed;
    if (form < 0) continue;
    const ir::Table rows =
        cluster::Route(ranks_, own.rows(), [](size_t /*row*/) { return 0; }).send(own);
    for (size_t row = 0; row < rows.rows(); ++row) {
      const std::pair key(rows.columns[ir::Outbox::kParent].get(row).integer,
                          rows.columns[ir::Outbox::kOrder].get(row).integer);
      lines[key] = filled_in(program_.printed_lines[form],
                             [&](int i) { return rows.columns[ir::Outbox::kLeaves + i].get(row); });
    }
  }
  for (const auto& line : lines) show(line.second);
}

void OutputLog::add_records(const OutboxRows& appended) {
  for (const auto& [outbox, rows] : appended) {
    const int record = program_.outboxes[outbox].record;
    if (record < 0) continue;
    std::vector<ir::Column>& columns = unnumbered_[record].columns;
    for (size_t row = 0; row < rows.rows(); ++row) columns[0].push({additions_});
    for (size_t i = 0; i < rows.columns.size(); ++i) columns[i + 1].append(rows.columns[i].bytes());
    ++additions_;
  }
}

void OutputLog::number_records() {
  if (std::exchange(additions_, 0) == 0) return;
  for (size_t stream = 0; stream < records_.size(); ++stream) {
    ir::Table& rows = unnumbered_[stream];
    cluster::Slice slice = cluster::sorted_by_keys(ranks_, std::exchange(rows, rows.gather({})));
    std::vector<ir::Column>& columns = slice.rows.columns;
    columns.erase(columns.begin() + 1, columns.begin() + 1 + ir::Outbox::kLeaves);
    for (int64_t row = 0; row < static_cast<int64_t>(slice.rows.rows()); ++row)
      columns[0].set(row, {record_counts_[stream] + slice.offset + row});
    records_[stream].append(slice.rows);
    record_counts_[stream] += slice.total;
  }
}

std::vector<ir::Table>& OutputLog::records() {
  number_records();
  return records_;
}

std::vector<int64_t>& OutputLog::record_counts() {
  number_records();
  return record_counts_;
}

size_t OutputLog::record_bytes() const {
  size_t bytes = 0;
  for (size_t stream = 0; stream < records_.size(); ++stream)
    bytes += record_rows(stream) * unnumbered_[stream].row_bytes();
  return bytes;
}

}  // namespace absim::runtime
