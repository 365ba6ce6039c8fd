#include "io/checkpoint/state_file.h"

#include "cluster/ordering.h"
#include "cluster/route.h"
#include "ir/message_layout.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::checkpoint {
namespace {

using results::Hdf5File;
using runtime::PausedInterval;
using runtime::Simulation;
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
  const auto [first, end] = cluster::even_share(ranks, file.rows(group + "/" + specs.front().name));
  return read_rows(file, group, specs, first, end - first);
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
  return {{"timestep", ir::Scalar::Int}, {"value", series.type, series.width}};
}

void write_output_log(Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (size_t i = 0; i < program.series.size(); ++i) {
    const ir::Table& rows = simulation.state().output_log.series[i];
    write_rows(file, "/series/" + program.series[i].name, series_specs(program.series[i]),
               simulation.ranks().is_root() ? rows : rows.gather({}), simulation.ranks());
  }
  write_records(file, simulation);
  file.write_text("/log", simulation.state().output_log.log());
}

// The command compiles only the step functions that run. So its checkpoints lack the series and
// records of those that an embedding program could call.
void read_output_log(const Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (size_t i = 0; i < program.series.size(); ++i) {
    if (!file.has("/series/" + program.series[i].name)) continue;
    simulation.state().output_log.series[i] =
        read_share(file, "/series/" + program.series[i].name, series_specs(program.series[i]), {});
  }
  runtime::OutputLog& output_log = simulation.state().output_log;
  for (int stream = 0; stream < std::ssize(program.records); ++stream) {
    const ir::Table& rows = output_log.records()[stream] = read_records(file, simulation, stream);
    output_log.record_counts()[stream] =
        simulation.ranks().total(static_cast<int64_t>(rows.rows()));
  }
  simulation.state().output_log.restore_log(file.read_text("/log"));
}

// Pending events are one table for each type, as their outbox holds them.
void write_events(Hdf5File& file, Simulation& simulation) {
  const events::Batch pending = simulation.state().world->pending();
  for (int kind = 0; kind < std::ssize(simulation.program().outboxes); ++kind) {
    const ir::Outbox& outbox = simulation.program().outboxes[kind];
    if (outbox.event.empty()) continue;
    ir::Table rows = ir::empty_table(outbox.columns);
    for (size_t i = 0; i < pending.size(); ++i) {
      if (pending[i].kind == kind) rows.push(events::row_of(simulation.program(), pending[i]));
    }
    write_rows(file, "/events/" + outbox.event, outbox.columns, rows, simulation.ranks());
  }
}

void read_events(const Hdf5File& file, Simulation& simulation) {
  events::Batch pending(message_words(simulation.program()));
  for (int kind = 0; kind < std::ssize(simulation.program().outboxes); ++kind) {
    const ir::Outbox& outbox = simulation.program().outboxes[kind];
    if (!outbox.event.empty())
      pending.push_rows(
          simulation.program(), kind,
          read_share(file, "/events/" + outbox.event, outbox.columns, simulation.ranks()));
  }
  simulation.state().world->post(pending);
}

void write_paused(Hdf5File& file, Simulation& simulation, const PausedInterval& paused) {
  file.set_attribute("/", "paused_at", paused.reached);
  for (int kind = 0; kind < std::ssize(simulation.program().outboxes); ++kind) {
    const ir::Outbox& outbox = simulation.program().outboxes[kind];
    if (!paused.records.contains(kind)) continue;
    write_rows(file, "/paused/" + simulation.program().records[outbox.record].name, outbox.columns,
               paused.records.at(kind), simulation.ranks());
  }
}

void read_paused(const Hdf5File& file, Simulation& simulation) {
  const std::vector<double> reached = file.attributes("/")["paused_at"];
  if (reached.empty()) return;
  PausedInterval& paused = simulation.state().paused.emplace(PausedInterval{reached[0]});
  for (int kind = 0; kind < std::ssize(simulation.program().outboxes); ++kind) {
    const ir::Outbox& outbox = simulation.program().outboxes[kind];
    if (outbox.record < 0) continue;
    const std::string group = "/paused/" + simulation.program().records[outbox.record].name;
    if (file.has(group))
      paused.records[kind] = read_share(file, group, outbox.columns, simulation.ranks());
  }
}

// Agents that have yet to enter are one table for each type, with their timesteps as a last column.
Specs waiting_specs(const ir::Population& population) {
  Specs specs = declared(population);
  specs.push_back({"_timestep", ir::Scalar::Int});
  return specs;
}

void write_waiting(Hdf5File& file, Simulation& simulation, int population) {
  const ir::Population& agents = simulation.program().populations[population];
  ir::Table all = ir::empty_table(waiting_specs(agents));
  for (const auto& [key, rows] : simulation.state().births.waiting) {
    if (key.second != population) continue;
    ir::Table dated = rows;
    ir::Column& timesteps = dated.columns.emplace_back();
    for (size_t row = 0; row < rows.rows(); ++row) timesteps.push({key.first});
    all.append(dated);
  }
  write_rows(file, "/waiting/" + agents.name(), waiting_specs(agents), all, simulation.ranks());
}

void read_waiting(const Hdf5File& file, Simulation& simulation, int population) {
  const ir::Population& agents = simulation.program().populations[population];
  ir::Table rows =
      read_share(file, "/waiting/" + agents.name(), waiting_specs(agents), simulation.ranks());
  const std::vector<int32_t> timesteps = cluster::from_bytes<int32_t>(rows.columns.back().bytes());
  rows.columns.pop_back();
  simulation.state().births.hold(population, rows, timesteps);
}

std::string name_in_call(int call, const ir::Global& global) {
  return fmt::format("/calls/{}/{}", call, global.name);
}

void write_global(Hdf5File& file, const std::string& name, const ir::Column& values,
                  const cluster::Communicator& ranks) {
  file.write(name, ranks.is_root() ? values : ir::Column(values.type()),
             {0, static_cast<int64_t>(values.rows())});
}

/// What the set-up of the run has found, and a resumed run cannot find again.
void write_set_up(Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (const auto& [call, globals] : simulation.state().changed_by_calls) {
    for (const auto& [global, values] : globals)
      write_global(file, name_in_call(call, program.globals[global]), values, simulation.ranks());
  }
  for (const auto& [population, lattice] : simulation.state().lattices)
    file.set_attribute("/populations/" + program.populations[population].name(), "lattice",
                       std::vector{lattice.radius, lattice.spacing});
}

void read_set_up(const Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (int call = 0; call < std::ssize(program.called); ++call) {
    for (int index = 0; index < std::ssize(program.globals); ++index) {
      const ir::Global& global = program.globals[index];
      if (!global.is_constant && file.has(name_in_call(call, global)))
        simulation.state().changed_by_calls[call][index] =
            file.read(name_in_call(call, global), global.type);
    }
  }
  for (int index = 0; index < std::ssize(program.populations); ++index) {
    const std::vector<double> lattice =
        file.attributes("/populations/" + program.populations[index].name())["lattice"];
    if (lattice.size() == 2) simulation.state().lattices[index] = {lattice[0], lattice[1]};
  }
}

void write_time(Hdf5File& file, const runtime::State& state) {
  const ir::EventTimes& times = state.times;
  file.set_attribute(
      "/", "time",
      state.paused ? state.paused->reached : times.end_of(state.variables.timestep - 1));
  file.set_attribute(
      "/", "intervals",
      std::vector{times.every, times.origin, static_cast<double>(times.first_timestep)});
}

/// A branch whose intervals do not fit those so far begins new ones, at the time that was reached.
void read_time(const Hdf5File& file, Simulation& simulation) {
  std::map<std::string, std::vector<double>> saved = file.attributes("/");
  if (saved["time"].size() != 1 || saved["intervals"].size() != 3) return;
  const double reached = saved["time"][0];
  ir::EventTimes times = simulation.bindings().times;
  times.origin = saved["intervals"][1];
  times.first_timestep = static_cast<int32_t>(saved["intervals"][2]);
  const bool fits =
      times.every == saved["intervals"][0] &&
      (simulation.is_within_timestep() ? reached < times.end_of(simulation.timestep())
                                       : reached == times.end_of(simulation.timestep() - 1));
  if (!fits) {
    times.origin = reached;
    times.first_timestep = simulation.timestep();
  }
  simulation.set_times(times);
}

void read_globals_and_agents(const Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (int index = 0; index < std::ssize(program.globals); ++index) {
    const ir::Global& global = program.globals[index];
    const bool is_hidden = global.name.starts_with('(');
    if (global.is_constant || (is_hidden && !file.has("/globals/" + global.name))) continue;
    ir::Column values = file.read("/globals/" + global.name, global.type);
    ir::Column& variable = simulation.global_to_change(index);
    if (values.bytes().size() != variable.bytes().size())
      throw bad_file(file.path(), 0, "'{}' has another length here", global.name);
    variable = std::move(values);
  }
  for (int index = 0; index < std::ssize(program.populations); ++index) {
    const ir::Population& agents = program.populations[index];
    if (agents.is_place()) continue;
    simulation.state().world->insert(
        index,
        read_share(file, "/populations/" + agents.name(), agents.columns, simulation.ranks()),
        false);
    read_waiting(file, simulation, index);
  }
}

void read_rest(const Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  runtime::State& state = simulation.state();
  for (int index = 0; index < std::ssize(program.populations); ++index) {
    const ir::Population& places = program.populations[index];
    if (!places.is_place()) continue;
    const ir::Slices slices =
        cluster::even_slices(simulation.ranks(), simulation.bindings().space.places());
    ir::Table rows = read_rows(file, "/populations/" + places.name(), places.columns,
                               slices.first(), slices.size());
    ir::Column& ids =
        *rows.columns.emplace(rows.columns.begin(), ir::Scalar::Int, 1, slices.size());
    for (int32_t row = 0; row < slices.size(); ++row) ids.set(row, {slices.first() + row});
    state.world->set_places(index, std::move(rows));
  }
  if (program.events) read_events(file, simulation);
  read_paused(file, simulation);
  read_output_log(file, simulation);
  const auto saved = [&](const char* name) { return file.integer_attribute("/", name); };
  state.births.next_id = saved("next_id");
  state.variables.timestep = static_cast<int32_t>(saved("timestep"));
  state.has_stopped = saved("has_stopped") != 0;
  state.counts = {0, saved("conflict_rounds"), saved("rollbacks"), saved("standing_conflicts")};
  if (file.attributes("/").contains("calls_out_of_turn"))
    state.calls_out_of_turn = saved("calls_out_of_turn");
  read_time(file, simulation);
  if (state.paused && simulation.timestep() >= simulation.timesteps()) {
    throw bad_file(file.path(), 0, "this run is within timestep {0}, so it cannot end at {1}",
                   simulation.timestep(), simulation.timesteps());
  }
}

}  // namespace

void write_records(Hdf5File& file, Simulation& simulation) {
  const ir::Program& program = simulation.program();
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.record < 0) continue;
    write_rows(file, "/records/" + program.records[outbox.record].name, record_specs(outbox),
               simulation.state().output_log.records()[outbox.record], simulation.ranks());
  }
}

ir::Table read_records(const Hdf5File& file, const Simulation& simulation, int stream) {
  const ir::Program& program = simulation.program();
  const Specs specs =
      record_specs(*std::ranges::find(program.outboxes, stream, &ir::Outbox::record));
  const std::string group = "/records/" + program.records[stream].name;
  return file.has(group) ? read_share(file, group, specs, simulation.ranks())
                         : ir::empty_table(specs);
}

void write_state(Hdf5File& file, Simulation& simulation) {
  const runtime::State& state = simulation.state();
  state.world->synchronise();
  for (int index = 0; index < std::ssize(simulation.program().populations); ++index) {
    const ir::Population& population = simulation.program().populations[index];
    ir::Table rows =
        simulation.state().world->collect(index, static_cast<int>(population.columns.size()));
    if (population.is_place()) {
      rows = cluster::sorted_by_id(simulation.ranks(), std::move(rows)).rows;
      rows.columns.erase(rows.columns.begin());
    } else {
      write_waiting(file, simulation, index);
    }
    write_rows(file, "/populations/" + population.name(), population.columns, rows,
               simulation.ranks());
  }
  for (size_t index = 0; index < simulation.program().globals.size(); ++index) {
    const ir::Global& global = simulation.program().globals[index];
    if (!global.is_constant)
      write_global(file, "/globals/" + global.name, state.variables.globals[index],
                   simulation.ranks());
  }
  write_set_up(file, simulation);
  if (simulation.program().events) {
    write_events(file, simulation);
    write_time(file, state);
  }
  if (state.paused) write_paused(file, simulation, *state.paused);
  write_output_log(file, simulation);
  file.set_attribute("/", "next_id", state.births.next_id);
  file.set_attribute("/", "calls_out_of_turn", state.calls_out_of_turn);
  file.set_attribute("/", "timestep", int64_t{simulation.timestep()});
  file.set_attribute("/", "has_stopped", int64_t{state.has_stopped ? 1 : 0});
  file.set_attribute("/", "conflict_rounds", state.counts.conflict_rounds);
  file.set_attribute("/", "rollbacks", state.counts.rollbacks);
  file.set_attribute("/", "standing_conflicts", state.counts.standing_conflicts);
}

void read_state(const Hdf5File& file, Simulation& simulation) {
  read_set_up(file, simulation);
  simulation.restore([&] { read_globals_and_agents(file, simulation); },
                     [&] { read_rest(file, simulation); });
}

}  // namespace absim::checkpoint
