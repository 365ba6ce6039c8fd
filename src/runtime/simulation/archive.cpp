#include "runtime/simulation/archive.h"

#include "cluster/ordering.h"
#include "ir/message_layout.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::runtime {
namespace {

using results::Hdf5File;
using Specs = std::vector<ir::ColumnSpec>;

void write_rows(Hdf5File& file, const std::string& group, const Specs& specs, const ir::Table& rows,
                const cluster::Communicator& ranks) {
  const auto count = static_cast<int64_t>(rows.rows());
  const results::Extent extent{ranks.total_before(count), ranks.total(count)};
  for (size_t i = 0; i < specs.size(); ++i)
    file.write(group + "/" + specs[i].name, rows.columns[i], extent);
}

/// A column of the engine's own that the file lacks starts as zeros.
ir::Table read_rows(const Hdf5File& file, const std::string& group, const Specs& specs,
                    int64_t first, int64_t count) {
  ir::Table rows;
  for (const ir::ColumnSpec& spec : specs) {
    const std::string name = group + "/" + spec.name;
    const bool is_absent = spec.name.starts_with('_') && !file.has(name);
    rows.columns.push_back(is_absent ? ir::Column(spec.type, spec.width, count)
                                     : file.read(name, spec.type, first, count));
    if (rows.columns.back().width() != spec.width)
      throw bad_file(file.path(), 0, "'{}' has rows of another length", name);
  }
  return rows;
}

ir::Table read_share(const Hdf5File& file, const std::string& group, const Specs& specs,
                     const cluster::Communicator& ranks) {
  const int64_t total = file.rows(group + "/" + specs.front().name);
  const int64_t first = total * ranks.rank() / ranks.size();
  return read_rows(file, group, specs, first, total * (ranks.rank() + 1) / ranks.size() - first);
}

Specs declared(const ir::Population& population) {
  return {population.columns.begin(), population.columns.begin() + population.declared};
}

Specs record_specs(const ir::Outbox& outbox) {
  Specs specs = {{"_number", ir::Scalar::Long}};
  specs.insert(specs.end(), outbox.columns.begin() + ir::Outbox::kLeaves, outbox.columns.end());
  return specs;
}

Specs series_specs(const ir::ColumnSpec& series) {
  return {{"timestep", ir::Scalar::Int}, {"value", series.type}};
}

void write_output_log(Hdf5File& file, const State& state) {
  const ir::Program& program = state.program;
  for (size_t i = 0; i < program.series.size(); ++i) {
    const ir::Table& rows = state.output_log.series[i];
    write_rows(file, "/series/" + program.series[i].name, series_specs(program.series[i]),
               state.ranks.is_root() ? rows : rows.gather({}), state.ranks);
  }
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.record < 0) continue;
    write_rows(file, "/records/" + program.records[outbox.record].name, record_specs(outbox),
               state.output_log.records[outbox.record], state.ranks);
  }
  file.write_text("/log", state.output_log.log());
}

void read_output_log(const Hdf5File& file, const State& state) {
  const ir::Program& program = state.program;
  for (size_t i = 0; i < program.series.size(); ++i) {
    state.output_log.series[i] =
        read_share(file, "/series/" + program.series[i].name, series_specs(program.series[i]), {});
  }
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.record < 0) continue;
    const std::string group = "/records/" + program.records[outbox.record].name;
    state.output_log.records[outbox.record] =
        read_share(file, group, record_specs(outbox), state.ranks);
    state.output_log.record_counts[outbox.record] = file.rows(group + "/_number");
  }
  state.output_log.restore_log(file.read_text("/log"));
}

// Pending events are one table for each type, as their outbox holds them.
void write_events(Hdf5File& file, const State& state) {
  const events::Batch pending = state.world.pending();
  for (int kind = 0; kind < std::ssize(state.program.outboxes); ++kind) {
    const ir::Outbox& outbox = state.program.outboxes[kind];
    if (outbox.event.empty()) continue;
    ir::Table rows = ir::empty_table(outbox.columns);
    for (size_t i = 0; i < pending.size(); ++i) {
      if (pending[i].kind == kind) rows.push(events::row_of(state.program, pending[i]));
    }
    write_rows(file, "/events/" + outbox.event, outbox.columns, rows, state.ranks);
  }
}

void read_events(const Hdf5File& file, const State& state) {
  events::Batch pending(message_words(state.program));
  for (int kind = 0; kind < std::ssize(state.program.outboxes); ++kind) {
    const ir::Outbox& outbox = state.program.outboxes[kind];
    if (!outbox.event.empty())
      pending.push_rows(state.program, kind,
                        read_share(file, "/events/" + outbox.event, outbox.columns, state.ranks));
  }
  state.world.post(pending);
}

void write_paused(Hdf5File& file, const State& state, const PausedInterval& paused) {
  file.set_attribute("/", "paused_at", paused.reached);
  for (int kind = 0; kind < std::ssize(state.program.outboxes); ++kind) {
    const ir::Outbox& outbox = state.program.outboxes[kind];
    if (!paused.records.contains(kind)) continue;
    write_rows(file, "/paused/" + state.program.records[outbox.record].name, outbox.columns,
               paused.records.at(kind), state.ranks);
  }
}

void read_paused(const Hdf5File& file, const State& state) {
  const std::vector<double> reached = file.attributes("/")["paused_at"];
  if (reached.empty()) return;
  PausedInterval& paused = state.paused.emplace(PausedInterval{reached[0]});
  for (int kind = 0; kind < std::ssize(state.program.outboxes); ++kind) {
    const ir::Outbox& outbox = state.program.outboxes[kind];
    if (outbox.record < 0) continue;
    const std::string group = "/paused/" + state.program.records[outbox.record].name;
    if (file.has(group))
      paused.records[kind] = read_share(file, group, outbox.columns, state.ranks);
  }
}

// Agents that have yet to enter are one table for each type, with their timesteps as a last column.
Specs waiting_specs(const ir::Population& population) {
  Specs specs = declared(population);
  specs.push_back({"_timestep", ir::Scalar::Int});
  return specs;
}

void write_waiting(Hdf5File& file, const State& state, int population) {
  const ir::Population& agents = state.program.populations[population];
  ir::Table all = ir::empty_table(waiting_specs(agents));
  for (const auto& [key, rows] : state.births.waiting) {
    if (key.second != population) continue;
    ir::Table dated = rows;
    ir::Column& timesteps = dated.columns.emplace_back();
    for (size_t row = 0; row < rows.rows(); ++row) timesteps.push({key.first});
    all.append(dated);
  }
  write_rows(file, "/waiting/" + agents.name(), waiting_specs(agents), all, state.ranks);
}

void read_waiting(const Hdf5File& file, const State& state, int population) {
  const ir::Population& agents = state.program.populations[population];
  ir::Table rows = read_share(file, "/waiting/" + agents.name(), waiting_specs(agents), {});
  const std::vector<int32_t> timesteps = cluster::from_bytes<int32_t>(rows.columns.back().bytes());
  rows.columns.pop_back();
  state.births.hold(population, rows, timesteps);
}

}  // namespace

void write_state(Hdf5File& file, const State& state) {
  for (int index = 0; index < std::ssize(state.program.populations); ++index) {
    const ir::Population& population = state.program.populations[index];
    ir::Table rows = state.world.collect(index, static_cast<int>(population.columns.size()));
    if (population.is_place()) {
      rows = cluster::sorted_by_id(state.ranks, std::move(rows)).rows;
      rows.columns.erase(rows.columns.begin());
    } else {
      write_waiting(file, state, index);
    }
    write_rows(file, "/populations/" + population.name(), population.columns, rows, state.ranks);
  }
  for (const ir::Global& global : state.program.globals) {
    if (global.is_constant) continue;
    const ir::Table values{
        {state.ranks.is_root() ? global.values : ir::Column(global.values.type())}};
    write_rows(file, "/globals", {{global.name}}, values, state.ranks);
  }
  if (state.program.events) write_events(file, state);
  if (state.paused) write_paused(file, state, *state.paused);
  write_output_log(file, state);
  file.set_attribute("/", "next_id", state.births.next_id);
}

void read_state(const Hdf5File& file, const State& state) {
  for (ir::Global& global : state.program.globals) {
    if (global.is_constant) continue;
    ir::Column values = file.read("/globals/" + global.name, global.values.type());
    if (values.bytes().size() != global.values.bytes().size())
      throw bad_file(file.path(), 0, "'{}' has another length here", global.name);
    global.values = std::move(values);
  }
  const std::vector<ir::Population>& populations = state.program.populations;
  for (int index = 0; index < std::ssize(populations); ++index) {
    if (populations[index].is_place()) continue;
    state.world.insert(index,
                       read_share(file, "/populations/" + populations[index].name(),
                                  populations[index].columns, state.ranks),
                       false);
    read_waiting(file, state, index);
  }
  state.world.open();
  for (int index = 0; index < std::ssize(populations); ++index) {
    if (!populations[index].is_place()) continue;
    state.world.set_places(index, [&](int64_t first, int64_t count) {
      return read_rows(file, "/populations/" + populations[index].name(),
                       populations[index].columns, first, count);
    });
  }
  if (state.program.events) read_events(file, state);
  read_paused(file, state);
  read_output_log(file, state);
  state.births.next_id = file.integer_attribute("/", "next_id");
}

}  // namespace absim::runtime
