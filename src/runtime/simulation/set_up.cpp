// The part of a Simulation that runs main up to `simulate`, for a new run or a resumed one.
#include <algorithm>
#include <utility>

#include "io/readers/landscape.h"
#include "runtime/simulation/simulation.h"
#include "support/error.h"
#include "support/watchdog.h"

namespace absim::runtime {

void Simulation::run_main_to_simulate() {
  settings_.on_progress("running main");
  run_on_host(main_, std::span(program().main.body).first(program().simulate_at), "in main");
  const ir::Cell count =
      main_.evaluate({.op = ir::Op::Variable, .index = program().timestep_count});
  timesteps_of_model_ = static_cast<int32_t>(count.integer);
  timesteps_ = settings_.timesteps.value_or(timesteps_of_model_);
}

void Simulation::open_world() {
  settings_.on_progress("sharing the space among the ranks");
  state_.world->open(search_plan_.orders(program(), bindings().space, state_, ranks_));
  is_open_ = true;
}

void Simulation::set_up() {
  is_setting_up_ = true;
  run_main_to_simulate();
  is_setting_up_ = false;
  // main may have set the radius of a search since its first call of a step function.
  if (SearchPlan plan = is_open_ ? SearchPlan(context_) : search_plan_; plan != search_plan_) {
    search_plan_ = std::move(plan);
    state_.world->set_orders(search_plan_.orders(program(), bindings().space, state_, ranks_));
  }
  populate();
  post_sent();
}

void Simulation::populate() {
  if (is_open_) return;
  search_plan_ = SearchPlan(context_);
  state_.births.admit(*state_.world, 0);
  open_world();
  settings_.on_progress("setting the places");
  for (int population = 0; population < std::ssize(program().populations); ++population) {
    if (!program().populations[population].is_place()) continue;
    auto [columns, rows] = readers::default_places(program(), bindings(), population, ranks_);
    if (!columns.empty()) update(population, std::move(columns), std::move(rows));
  }
  for (const auto& set : std::exchange(place_setters_, {})) set();
  link_references();
}

void Simulation::call_from_main(int call) {
  if (is_restoring_) {
    for (const auto& [global, values] : state_.changed_by_calls[call]) {
      if (values.rows() == state_.variables.globals[global].rows())
        global_to_change(global) = values;
    }
    return;
  }
  // Every rank is at the same statement, so a rank that waits for the others is not stuck in main.
  const Activity waiting_for_others([] { return ""; });
  populate();
  post_sent();
  const ir::ScheduleNode& called = program().called[call];
  const bool is_sequential = called.kind == ir::ScheduleNode::Kind::Sequential;
  const std::vector<ir::Column> before =
      is_sequential ? state_.variables.globals : std::vector<ir::Column>();
  run_outside_schedule(called);
  for (int global = 0; global < std::ssize(before); ++global) {
    const ir::Column& after = state_.variables.globals[global];
    if (!std::ranges::equal(before[global].bytes(), after.bytes()))
      state_.changed_by_calls[call][global] = after;
  }
}

void Simulation::restore(const std::function<void()>& read_agents,
                         const std::function<void()>& read_rest) {
  is_restoring_ = true;
  run_main_to_simulate();
  is_restoring_ = false;
  search_plan_ = SearchPlan(context_);
  read_agents();
  open_world();
  read_rest();
  balanced_at_ = timestep();
}

void Simulation::set_times(const ir::EventTimes& times) {
  state_.times = times;
  timesteps_of_model_ = times.timesteps();
  timesteps_ = settings_.timesteps.value_or(timesteps_of_model_);
}

void Simulation::create(int step, int64_t count) {
  if (program().populations[program().steps[step].population].is_place()) {
    place_setters_.emplace_back([this, step] { take_in(state_.world->run(step)); });
    return;
  }
  // The function may choose among the agents that main has added so far.
  if (!program().rosters.empty()) state_.births.admit(*state_.world, 0);
  state_.world->create(step, state_.births.next_id, count);
  state_.births.next_id += count;
}

void Simulation::load(int population, const std::string& input) {
  if (!bindings().read.tables.contains(input) && !settings_.inputs.contains(input))
    throw CollectiveError(
        ExitCode::BadInput,
        bad_input("main loads '{}', but the scenario names no file for it", input).what());
  readers::InputFile file = bindings().read.tables.contains(input) ? readers::InputFile{input}
                                                                   : settings_.inputs.at(input);
  file.on_note = settings_.on_note;
  const auto read = [this, population, file] {
    settings_.on_progress("reading " + file.path);
    readers::TableFile table;
    ranks_.contain([&] { table = linker_.load(population, file, state_.births.next_id); });
    return table;
  };
  if (!program().populations[population].is_place()) {
    readers::TableFile table = read();
    return state_.births.add(population, std::move(table.rows), table.entries);
  }
  place_setters_.emplace_back([this, population, file, read] {
    std::optional<readers::MemberValues> rasters;
    ranks_.together(
        [&] { rasters = readers::read_rasters(program(), bindings(), population, file, ranks_); });
    if (rasters) return update(population, std::move(rasters->columns), std::move(rasters->rows));
    ir::Table rows = read().rows;
    ir::Column ids = std::move(rows.columns.front());
    rows.columns.erase(rows.columns.begin());
    rows = program().populations[population].completed(std::move(rows));
    rows.columns.insert(rows.columns.begin(), std::move(ids));
    state_.world->set_places(population, std::move(rows));
  });
}

void Simulation::link_references() {
  std::vector<readers::Linker::Links> all;
  ranks_.contain([&] { all = linker_.link(state_.births.next_id); });
  for (auto& [population, column, rows] : all)
    update(population, {column}, state_.births.update_waiting(population, column, rows));
}

}  // namespace absim::runtime
