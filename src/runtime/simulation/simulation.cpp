#include "runtime/simulation/simulation.h"

#include <algorithm>
#include <utility>

#include "cluster/metrics.h"
#include "io/results/json_file.h"
#include "io/results/references.h"
#include "ir/message_layout.h"
#include "runtime/device/device.h"
#include "runtime/reference/reference_world.h"
#include "runtime/stepping/device_world.h"
#include "support/error.h"
#include "support/strings.h"
#include "support/watchdog.h"

namespace absim::runtime {

using ir::Cell;
using Kind = ir::Stmt::Kind;

Simulation::Simulation(const ir::Program& program, const ir::Bindings& bindings, Settings settings,
                       const cluster::Communicator& ranks, DevicePool* pool)
    : settings_(std::move(settings)),
      ranks_(ranks),
      state_{{program, bindings},
             {program, ranks},
             {program, ranks, settings_.file_prefix + "log.csv"}},
      context_{program, bindings, state_.variables, this},
      main_(context_, program.main),
      statistics_(program, ranks),
      linker_(program, bindings, ranks),
      sent_(message_words(program)) {
  state_.times = bindings.times;
  state_.world = pool != nullptr ? make_device_world(context_, state_.births.next_id, ranks, *pool,
                                                     settings_.dispatch, decisions_)
                                 : make_reference_world(context_);
}

void Simulation::set_time_to_end_of(int32_t timestep) {
  const std::optional<ir::Events>& events = program().events;
  if (events && events->now >= 0)
    global_to_change(events->now).set(0, Cell::of_real(state_.times.end_of(timestep)));
}

void Simulation::update(int population, std::vector<int> columns, ir::Table rows) {
  state_.world->synchronise();
  const std::vector<ir::ColumnSpec>& specs = program().populations[population].columns;
  for (int copy = 0; copy < std::ssize(specs); ++copy) {
    const auto original = std::ranges::find(columns, specs[copy].copy_of);
    if (original == columns.end()) continue;
    ir::Column values = rows.columns[1 + (original - columns.begin())];
    rows.columns.push_back(std::move(values));
    columns.push_back(copy);
  }
  state_.world->update(population, columns, std::move(rows));
}

int64_t Simulation::add(int population, ir::Table rows) {
  state_.world->synchronise();
  const int64_t first = state_.births.next_id;
  state_.births.add(population, std::move(rows), {});
  state_.births.admit(*state_.world, 0);
  return first;
}

void Simulation::call(const ir::ScheduleNode& step_function) {
  state_.variables.seed = stable_hash(std::to_string(++state_.calls_out_of_turn), bindings().seed);
  set_time_to_end_of(timestep() - 1);
  run_outside_schedule(step_function);
  state_.variables.seed = bindings().seed;
}

void Simulation::run_outside_schedule(const ir::ScheduleNode& step_function) {
  for (const ir::Stage& stage : ir::stages_of({&step_function, 1})) {
    if (stage.kind == ir::Stage::Kind::Step) {
      take_in(state_.world->run(stage.index));
      if (stage.handles_messages) handle_messages();
    } else {
      run_sequential(program().functions[stage.index]);
    }
  }
  state_.world->synchronise();
  take_records();
}

void Simulation::balance(double threshold) {
  if (threshold == 0 || ranks_.size() == 1) return;
  const cluster::MessageCounts before = ranks_.message_counts();
  state_.world->balance(threshold,
                        static_cast<double>(timesteps_ - timestep()) / (timestep() - balanced_at_));
  balanced_at_ = timestep();
  message_counts_.add(before, ranks_.message_counts());
}

void Simulation::advance(int32_t until) {
  const auto in_timestep = [&](const Error& error) {
    return fmt::format("{} (in timestep {})", error.what(), timestep());
  };
  const auto give_up = [&](const Error& error) {
    if (ranks_.size() == 1) throw CollectiveError(error.code(), in_timestep(error));
    throw Error(error.code(), in_timestep(error));
  };
  const cluster::MessageCounts before = ranks_.message_counts();
  try {
    run_schedule(until);
  } catch (const ModelFault&) {
    take_records();
    throw;
  } catch (const CollectiveError& error) {
    throw CollectiveError(error.code(), in_timestep(error));
  } catch (const device::Failure& error) {
    give_up(failure("{}, with {} on this rank", error.cause, describe_contents()));
  } catch (const Error& error) {
    give_up(error);
  } catch (const std::bad_alloc&) {
    give_up(
        failure("there is not enough memory to go on with {} on one rank", describe_contents()));
  }
  message_counts_.add(before, ranks_.message_counts());
}

std::string Simulation::describe_contents() const {
  std::vector<std::string> parts;
  for (int index = 0; index < std::ssize(program().populations); ++index) {
    const ir::Population& population = program().populations[index];
    parts.push_back(counted(state_.world->size(index),
                            population.name() + (population.is_place() ? " place" : " agent")));
  }
  if (program().events) parts.push_back(counted(state_.world->pending_count(), "pending event"));
  for (size_t i = 0; i < program().records.size(); ++i) {
    parts.push_back(counted(static_cast<int64_t>(state_.output_log.record_rows(i)),
                            "'" + program().records[i].name + "' record"));
  }
  return join(parts, ", ");
}

bool Simulation::run_events() {
  const ir::EventTimes& times = state_.times;
  constexpr double kSecondsBetweenPauses = 0.1;
  PausedInterval& interval =
      state_.paused ? *state_.paused
                    : state_.paused.emplace(PausedInterval{times.end_of(timestep() - 1)});
  const double end = times.end_of(timestep());
  EventProgress progress = state_.world->run_events(interval.reached, end, kSecondsBetweenPauses);
  interval.reached = progress.reached;
  for (auto& [outbox, rows] : progress.records) {
    const auto [earlier, is_first] = interval.records.try_emplace(outbox, std::move(rows));
    if (!is_first) earlier->second.append(rows);
  }
  if (interval.reached < end) return false;
  take_in(interval.records);
  state_.paused.reset();
  set_time_to_end_of(timestep());
  return true;
}

void Simulation::run_schedule(int32_t until) {
  if (!state_.paused) {
    timestep_watch_.lap();
    state_.calls_out_of_turn = 0;
    state_.births.admit(*state_.world, timestep());
    for (int population = 0; population < std::ssize(program().populations); ++population)
      state_.counts.agent_steps += state_.world->size(population);
  }
  state_.world->begin_timestep(timesteps_ - timestep());
  for (size_t next = 0; next < program().stages.size();) {
    const ir::Stage& stage = program().stages[next++];
    if (stage.kind == ir::Stage::Kind::Step) {
      next = run_steps(next - 1, until);
    } else if (stage.kind == ir::Stage::Kind::Events) {
      if (!run_events()) return;  // they are the first stage, so the next call starts there
    } else if (stage.kind == ir::Stage::Kind::Sequential) {
      run_sequential(program().functions[stage.index]);
    } else if (stage.kind != ir::Stage::Kind::Conflicts) {
      if (run_sequential(program().functions[stage.index]).integer == 0) next = stage.target;
    } else if (const std::optional<ir::Conflicts>& conflicts = program().conflicts) {
      resolve_conflicts(*conflicts);
    }
  }
  state_.world->end_timestep();
  take_records();
  ++state_.variables.timestep;
  limit_queued_timesteps();
}

// Quick timesteps are queued several at a time, since a wait for the device costs as much as one.
void Simulation::limit_queued_timesteps() {
  constexpr double kSecondsBetweenWaits = 0.01;
  if (++queued_ < batch_ && !is_done()) return;
  state_.world->synchronise();
  batch_ =
      static_cast<int>(std::clamp(queued_ * kSecondsBetweenWaits / batch_watch_.lap(), 1.0, 64.0));
  queued_ = 0;
}

void Simulation::finish() {
  set_time_to_end_of(timestep() - 1);
  run_on_host(main_, std::span(program().main.body).subspan(program().simulate_at), "in main");
}

size_t Simulation::run_steps(size_t first, int32_t until) {
  const std::span schedule(program().stages);
  const auto is_step = [](const ir::Stage& stage) { return stage.kind == ir::Stage::Kind::Step; };
  int64_t most = std::ranges::find_if_not(schedule.subspan(first), is_step) - schedule.begin() -
                 static_cast<int64_t>(first);
  if (std::ranges::all_of(schedule, is_step)) {
    if (!state_.births.waiting.empty())
      until = std::min(until, state_.births.waiting.begin()->first.first);
    most += std::max(std::min(until, timesteps_) - timestep() - 1, 0) * std::ssize(schedule);
  }
  const StagesRun stages_run = state_.world->run_stages(first, most);
  for (const OutboxRows& appended : stages_run.appended) take_in(appended);
  state_.counts.agent_steps += stages_run.agent_steps;
  const size_t last = first + stages_run.stages - 1;
  state_.variables.timestep += static_cast<int32_t>(last / schedule.size());
  if (schedule[last % schedule.size()].handles_messages) handle_messages();
  return last % schedule.size() + 1;
}

void Simulation::handle_messages() {
  if (!state_.world->next_handler()) return;
  const Activity activity(
      [&] { return fmt::format("handling messages in timestep {}", timestep()); });
  while (const std::optional<int> handler = state_.world->next_handler()) {
    if (program().deliveries >= 0) {
      ir::Column& deliveries = global_to_change(program().deliveries);
      deliveries.set(0, {deliveries.get(0).integer + 1});
    }
    take_in(state_.world->run(*handler));
  }
}

void Simulation::take_records() {
  for (const OutboxRows& records : state_.world->take_records())
    state_.output_log.add_records(records);
}

void Simulation::take_in(const OutboxRows& appended) {
  take_records();
  state_.output_log.print(appended);
  state_.births.deliver(*state_.world, appended);
  state_.output_log.add_records(appended);
  for (const auto& [outbox, rows] : appended) {
    if (program().outboxes[outbox].event.empty()) continue;
    events::Batch events(sent_.words());
    events.push_rows(program(), outbox, rows);
    state_.world->post(events);
  }
}

// Every rank has run the same code and so has the same events. Only the first rank posts them.
void Simulation::post_sent() {
  if (sent_.empty()) return;
  if (!ranks_.is_root()) sent_.clear();
  state_.world->post(sent_);
  sent_.clear();
}

Cell Simulation::run_sequential(const ir::Function& function) {
  state_.world->synchronise();
  interpreter::Frame frame(context_, function);
  run_on_host(frame, function.body,
              fmt::format("in sequential step '{}', timestep {}", function.name, timestep()));
  post_sent();
  state_.births.admit(*state_.world, timestep());
  return function.results.empty() ? Cell{} : frame.slot(function.results[0]);
}

void Simulation::resolve_conflicts(const ir::Conflicts& conflicts) {
  const auto total = [&](int column) {
    return statistics_.total(*state_.world, conflicts.population, column);
  };
  while (true) {
    state_.world->run(conflicts.judge);
    state_.world->synchronise();
    ++state_.counts.conflict_rounds;
    const int64_t returning = total(conflicts.returns);
    if (returning == 0) break;
    state_.counts.rollbacks += returning;
    state_.world->run(conflicts.roll_back);
    state_.world->mark_rivals(conflicts);
  }
  state_.counts.standing_conflicts += total(conflicts.standing);
}

void Simulation::run_on_host(interpreter::Frame& frame, std::span<const ir::Stmt> block,
                             const std::string& where) {
  // Every rank runs the same code here, so only the first reports it if it is stuck.
  const Activity activity([&] { return ranks_.is_root() ? where : ""; });
  try {
    frame.run(block);
  } catch (const interpreter::FaultRaised& raised) {
    throw ModelFault(describe(program(), bindings(), raised.fault, where));
  }
}

Cell Simulation::perform(const ir::Stmt& stmt, std::span<const Cell> args) {
  // A checkpoint has all that main's other statements have done before `simulate`.
  if (is_restoring_ && stmt.kind != Kind::Run) return {};
  switch (stmt.kind) {
    case Kind::Add: state_.births.add(stmt.index, args); break;
    case Kind::Create: create(stmt.index, args[0].integer); break;
    case Kind::Load: load(stmt.index, stmt.text); break;
    case Kind::Run: call_from_main(stmt.index); break;
    case Kind::LogCsv: state_.output_log.log_line(stmt, args); break;
    case Kind::LogSeries:
      state_.output_log.log_value(stmt.index, is_setting_up_ ? -1 : timestep(), args);
      break;
    case Kind::Print: state_.output_log.print(stmt, args); break;
    case Kind::Save: save(settings_.file_prefix + stmt.text); break;
    case Kind::Send: sent_.push_row(program(), stmt.index, args); break;
    case Kind::Stop: state_.has_stopped = true; break;
    case Kind::ExecTime: return seconds_of_timestep();
    case Kind::Survey: {
      const Activity waiting_for_others([] { return ""; });
      statistics_.compute(*state_.world, program().surveys[stmt.index], args);
      break;
    }
    default: return statistics_.read(stmt, args);
  }
  return {};
}

// The model may branch on this, so all ranks must agree on it.
Cell Simulation::seconds_of_timestep() const {
  return ir::number(program().real, cluster::slowest(ranks_, timestep_watch_.seconds()))->value;
}

void Simulation::save(const std::string& path) {
  results::write_json(path, program(), ranks_, [&](int population) { return collect(population); });
}

Metrics Simulation::metrics() const {
  Metrics metrics = state_.world->metrics();
  metrics.insert({{"bytes_sent", message_counts_.bytes},
                  {"messages_sent", message_counts_.messages},
                  {"collectives", message_counts_.collectives},
                  {"wait_seconds", message_counts_.wait_seconds}});
  return metrics;
}

Counts Simulation::counts() const {
  Counts counts = state_.counts;
  counts.agent_steps = ranks_.total(counts.agent_steps);
  return counts;
}

cluster::Slice Simulation::collect(int population) {
  state_.world->synchronise();
  const ir::Population& collected = program().populations[population];
  cluster::Slice slice =
      cluster::sorted_by_id(ranks_, state_.world->collect(population, collected.declared));
  results::turn_references_into_ids(*collected.type,
                                    std::span(slice.rows.columns).last(collected.declared),
                                    program(), bindings(), ranks_);
  return slice;
}

cluster::Slice Simulation::owners(int population) {
  state_.world->synchronise();
  ir::Table rows =
      state_.world->collect(population, program().populations[population].is_place() ? 0 : 1);
  rows.columns.emplace_back();
  for (size_t row = 0; row < rows.rows(); ++row) rows.columns.back().push({ranks_.rank()});
  return cluster::sorted_by_id(ranks_, std::move(rows));
}

ir::Column& Simulation::global_to_change(int global) {
  state_.variables.changed[global] = true;
  return state_.variables.globals[global];
}

}  // namespace absim::runtime
