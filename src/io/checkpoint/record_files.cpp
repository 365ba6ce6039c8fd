#include "io/checkpoint/record_files.h"

#include <filesystem>

#include "io/checkpoint/state_file.h"

namespace absim::checkpoint {
namespace {

using results::Hdf5File;

void count_records(const Hdf5File& file, runtime::Simulation& simulation) {
  for (size_t stream = 0; const ir::RecordStream& each : simulation.program().records) {
    const std::string numbers = "/records/" + each.name + "/_number";
    simulation.state().output_log.record_counts()[stream++] +=
        file.has(numbers) ? file.rows(numbers) : 0;
  }
}

}  // namespace

RecordFiles::~RecordFiles() {
  if (!ranks_.is_root() || checkpointed_ == names_.size()) return;
  std::error_code ignored;
  for (const std::string& name : std::span(names_).subspan(checkpointed_))
    std::filesystem::remove(folder_.path_of(name), ignored);
  std::filesystem::remove(folder_.path(), ignored);  // if it is empty
}

void RecordFiles::move_from_memory(runtime::Simulation& simulation, size_t bytes) {
  runtime::OutputLog& output_log = simulation.state().output_log;
  if (simulation.program().records.empty() ||
      !ranks_.any(output_log.record_bytes() > std::min(bytes, ranks_.piece_bytes())))
    return;
  const std::string draft = folder_.draft();
  Hdf5File file = Hdf5File::create(draft, ranks_);
  write_records(file, simulation);
  file.close();
  names_.push_back(folder_.publish(draft, "records", simulation.timestep()));
  for (ir::Table& rows : output_log.records()) rows = rows.gather({});
}

void RecordFiles::each_part(runtime::Simulation& simulation, int stream,
                            const std::function<void(ir::Table)>& visit) const {
  for (const std::string& name : names_) {
    ir::Table rows;
    ranks_.together(
        [&] { rows = read_records(Hdf5File::open(folder_.path_of(name)), simulation, stream); });
    visit(std::move(rows));
  }
  visit(simulation.state().output_log.records()[stream]);
}

void RecordFiles::resume(runtime::Simulation& simulation, std::vector<std::string> names) {
  names_ = std::move(names);
  note_checkpoint();
  for (const std::string& name : names_)
    count_records(Hdf5File::open(folder_.path_of(name)), simulation);
}

void RecordFiles::branch(runtime::Simulation& simulation, const std::vector<std::string>& paths) {
  for (const std::string& path : paths) {
    if (!is_whole(path, simulation.ranks()))
      throw bad_file(path, 0, "this file of the checkpoint's records is damaged or missing");
    const Hdf5File file = Hdf5File::open(path);
    count_records(file, simulation);
    for (int stream = 0; ir::Table & rows : simulation.state().output_log.records())
      rows.append(read_records(file, simulation, stream++));
  }
}

}  // namespace absim::checkpoint
