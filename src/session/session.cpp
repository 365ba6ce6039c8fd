#include "session/session.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "cluster/metrics.h"
#include "cluster/shared_folder.h"
#include "io/readers/partition_file.h"
#include "io/readers/table_file.h"
#include "io/results/saved_graph.h"
#include "support/memory.h"
#include "support/signals.h"
#include "support/strings.h"

namespace absim::session {
namespace {

constexpr double kSecondsBetweenReviews = 0.1;

runtime::Settings runtime_settings(const scenario::Scenario& scenario,
                                   const std::string& file_prefix, Console& console) {
  runtime::Settings settings{
      .timesteps = scenario.timesteps,
      .file_prefix = file_prefix,
      .dispatch = scenario.dispatch,
      .on_progress = scenario.options.on_progress,
      .on_note = [&console](const std::string& text) { console.warn(text); }};
  for (const auto& [name, input] : scenario.options.inputs) {
    if (!input.paths.empty()) settings.inputs[name] = scenario.options.file(name);
  }
  return settings;
}

/// The logs of all ranks, as CSV.
std::string decisions_table(const dispatch::Log& log, const cluster::Communicator& ranks) {
  std::string lines;
  for (const dispatch::Entry& entry : log.entries) {
    lines += fmt::format("{},{},{},{},{},{:.6g},{}\n", ranks.rank(), entry.timestep, entry.event,
                         csv_field(entry.step), csv_field(entry.device), entry.value,
                         csv_field(entry.reason));
  }
  return "rank,timestep,event,step,device,value,reason\n" +
         join(cluster::of_all_ranks(ranks, lines), "");
}

}  // namespace

scenario::Scenario Request::resolve() const {
  scenario::Scenario scenario = scenario::resolve(settings, scenario_path);
  scenario.model_text = model_text;
  scenario.options.wants_calls = wants_calls;
  scenario.options.cache = keeps_inputs ? &sweep->inputs : nullptr;
  return scenario;
}

Session::Session(Request request, RankResources& resources, const cluster::Communicator& ranks)
    : request_(std::move(request)),
      ranks_(ranks),
      console_(ranks.is_root(), request_.quiet,
               request_.sweep != nullptr ? &request_.sweep->warnings : nullptr),
      scenario_(request_.resolve()),
      bound_(load()),
      pool_(request_.reference
                ? nullptr
                : open_devices(scenario_, bound_, request_.shape, ranks, resources, console_)),
      simulation_(bound_.program, bound_.bindings,
                  runtime_settings(scenario_, request_.file_prefix, console_), ranks, pool_.get()),
      checkpoints_(
          request_.result_path, ranks,
          [this] {
            return checkpoint::Identity(bound_, scenario_.options, request_.plan(scenario_),
                                        checksums(), ranks_);
          },
          [this](const std::string& text) { console_.warn(text); }) {
  if (pool_ && (scenario_.specialise == "auto" || scenario_.specialise == "background"))
    specialiser_ = std::make_unique<runtime::Specialiser>(*pool_, ranks);
  if (ranks_.node().is_root()) energy_.emplace();
  if (!request_.result_path.empty())
    output_ = std::make_unique<Output>(request_.result_path, request_.lock, simulation_,
                                       checkpoints_, ranks, scenario_);
  set_up();
}

ir::BoundProgram Session::load() {
  scenario_.options.on_progress = [this](const std::string& doing) { progress_.set(doing); };
  const scenario::Scenario asked_for = scenario_;
  follow_checkpoint();
  for (const auto& input : scenario_.options.inputs) {
    for (const std::string& path : input.second.paths) {
      if (ranks_.is_root()) checksums().note_read(path);
    }
  }
  ir::BoundProgram bound = scenario_.load("", ranks_);
  progress_.set("");
  check_outputs(bound);
  for (const std::string& warning : bound.warnings()) console_.warn(warning);

  ranks_.together([&] {
    if (!ranks_.is_root()) return;
    for (const std::string& path : bound.bindings.read.files) checksums().note_read(path);
    if (request_.sweep != nullptr)
      identity_ = checkpoint::describe_request(asked_for.read_model().text, asked_for.options,
                                               request_.plan(asked_for), bound.bindings.read.files,
                                               checksums());
  });
  ranks_.broadcast(identity_);
  return bound;
}

void Session::follow_checkpoint() {
  std::optional<checkpoint::Identity> saved;
  if (request_.resume) saved = checkpoint::saved_identity(request_.result_path, ranks_);
  const bool is_branch = saved ? saved->is_branch() : !request_.branch.empty();
  if (!saved && is_branch) saved = checkpoint::saved_identity(request_.branch, ranks_);
  if (!saved) return;

  scenario_.options.is_of_first_release = saved->reads_as_first_release();
  if (is_branch && !scenario_.options.graph_seed)
    scenario_.options.graph_seed = saved->graph_seed();
  if (std::ranges::count(scenario_.earlier_models, checkpoint::checksum_of_model(saved->model())) >
      0) {
    scenario_.model_text = saved->model();
    console_.warn(fmt::format(
        "{}: warning: this run began with an earlier text of the model, and goes on with that",
        scenario_.model));
  }
}

void Session::check_outputs(const ir::BoundProgram& bound) const {
  ranks_.together([&] {
    std::vector<std::string> sources = bound.bindings.read.files;
    sources.insert(sources.end(), {request_.scenario_path, scenario_.model, request_.branch,
                                   scenario_.options.partition});
    for (const Source::Included& file : bound.program.source.included) sources.push_back(file.path);
    for (const auto& input : scenario_.options.inputs)
      std::ranges::transform(input.second.paths, std::back_inserter(sources), readers::file_of);
    if (ranks_.is_root() && !request_.result_path.empty())
      check_not_read(request_.result_path, sources);
    sources.push_back(request_.result_path);
    for (const std::string& path : {scenario_.saved_graph, scenario_.saved_partition}) {
      if (path.empty() || !ranks_.is_root()) continue;
      if (!bound.program.space.has_vertices())
        throw bad_file(path, 0, "the model has no graph, so there is nothing to save here");
      check_can_save(path, sources);
      sources.push_back(path);
    }
  });
  for (const std::string& path :
       {request_.result_path, scenario_.saved_graph, scenario_.saved_partition}) {
    if (!path.empty()) cluster::require_shared_folder(path, ranks_);
  }
}

void Session::set_up() {
  const bool resumed = request_.resume && checkpoints_.resume(simulation_);
  progress_.set("");
  if (resumed) {
    console_.note(fmt::format("resuming from timestep {}", simulation_.timestep()));
  } else {
    request_.branch.empty() ? simulation_.set_up()
                            : checkpoints_.branch(simulation_, request_.branch);
    progress_.set("");
    if (output_) output_->set_aside_earlier_results(request_.overwrite, console_);
  }
  save_graph_and_partition();
  // The inputs of a long run may be replaced before its first checkpoint.
  if (output_ && (scenario_.checkpoint_every > 0 || scenario_.checkpoint_minutes > 0))
    checkpoints_.identity();
  next_review_ = first_timestep_ = last_review_ = simulation_.timestep();
  setup_seconds_ = watch_.lap() - compile_seconds();
  since_review_.lap();
  if (!resumed && is_due(scenario_.output_every)) output_->write_snapshot();
}

void Session::save_graph_and_partition() {
  const auto save = [&](const std::string& path,
                        const std::function<void(const std::string&)>& write) {
    if (path.empty()) return;
    progress_.set("writing " + path);
    write(path + ".partial");
    progress_.set("");
    ranks_.together([&] {
      if (ranks_.is_root())
        publish(path + ".partial", path, request_.overwrite || request_.resume, console_);
    });
  };
  save(scenario_.saved_graph, [&](const std::string& draft) {
    results::Hdf5File file = results::Hdf5File::create(draft, ranks_);
    results::write_graph(file, bound_.bindings.space, ranks_);
    file.close();
  });
  save(scenario_.saved_partition, [&](const std::string& draft) {
    readers::write_partition(draft, simulation_.state().world->partition(), ranks_);
  });
}

bool Session::is_due(int32_t every) const {
  return output_ && every > 0 && simulation_.timestep() % every == 0 &&
         !simulation_.is_within_timestep();
}

int32_t Session::next_stop() const {
  int64_t stop = next_review_;
  for (const int64_t every : {scenario_.output_every, scenario_.checkpoint_every}) {
    if (every > 0) stop = std::min(stop, (simulation_.timestep() / every + 1) * every);
  }
  return static_cast<int32_t>(std::min<int64_t>(stop, INT32_MAX));
}

void Session::keeping_output(const std::function<void()>& work) {
  try {
    work();
  } catch (const CollectiveError& error) {
    if (!output_) throw;
    try {
      output_->write_history();
      output_->complete();
    } catch (const Error&) {
      console_.warn(error.what());
      throw;
    }
    throw;
  }
}

bool Session::advance(int32_t until) {
  const double began = now();
  const int32_t began_at = simulation_.timestep();
  while (!simulation_.is_done() && simulation_.timestep() < until) {
    const double start = now();
    const device::Counts before = device_counts();
    keeping_output([&] { simulation_.advance(std::min(next_stop(), until)); });
    const bool is_paused = simulation_.is_within_timestep();
    Vote voted;
    const bool is_reviewed =
        is_paused || (simulation_.timestep() >= next_review_ && !simulation_.is_done());
    if (is_reviewed) voted = review();
    simulate_seconds_ += now() - start;
    device_counts_.add(before, device_counts());

    if (is_reviewed && output_) output_->limit_records();
    if (is_due(scenario_.output_every)) output_->write_snapshot();
    if (voted.stops || voted.wants_checkpoint || is_due(scenario_.checkpoint_every)) {
      const std::string written = write_checkpoint();
      if (voted.stops) {
        console_.warn(
            fmt::format("absim: stopped by a signal {} timestep {}; --resume continues from {}",
                        is_paused ? "in" : "after", simulation_.timestep(), written));
        return false;
      }
    }
    was_interrupted_ = voted.is_interrupted;
    if (was_interrupted_) return false;
    console_.progress(simulation_.timestep(), began_at, simulation_.timesteps(), now() - began);
  }
  return true;
}

std::string Session::write_checkpoint() {
  if (!output_)
    throw bad_input("checkpoints are kept beside the result file, and this run has none");
  std::string written = output_->write_checkpoint();
  since_checkpoint_.lap();
  return written;
}

Session::Vote Session::vote() {
  const bool is_overdue = output_ && scenario_.checkpoint_minutes > 0 &&
                          since_checkpoint_.seconds() >= 60 * scenario_.checkpoint_minutes;
  const auto nanoseconds = [](double seconds) { return static_cast<int64_t>(seconds * 1e9) + 1; };
  std::array<int64_t, 5> votes = {is_stop_requested() ? 1 : 0, request_.is_interrupted() ? 1 : 0,
                                  is_overdue ? 1 : 0, nanoseconds(since_review_.seconds()),
                                  nanoseconds(simulate_seconds_)};
  ranks_.max(votes);
  return {votes[0] != 0, votes[1] != 0, votes[2] != 0, static_cast<double>(votes[3]) / 1e9,
          static_cast<double>(votes[4]) / 1e9};
}

// A model that stops itself is expected to go on for as long as it has run.
double Session::seconds_left(double so_far) const {
  if (scenario_.specialise == "background") return INFINITY;
  const double done = simulation_.timestep() - first_timestep_;
  if (simulation_.timesteps() >= kUntilItStops || done == 0) return so_far;
  // The first timesteps grow the halos and touch new memory, so they say little of the rest.
  constexpr double kLeastEvidence = 0.5;
  return so_far < kLeastEvidence
             ? 0
             : so_far / done * (simulation_.timesteps() - simulation_.timestep());
}

Session::Vote Session::review() {
  const Vote voted = vote();
  if (specialiser_) specialiser_->update(seconds_left(voted.seconds_so_far));
  if (simulation_.is_within_timestep()) return voted;
  since_review_.lap();
  const double passed = simulation_.timestep() - last_review_;
  const double fitting = passed * kSecondsBetweenReviews / voted.seconds_since_review;
  last_review_ = simulation_.timestep();
  next_review_ =
      last_review_ + static_cast<int64_t>(std::clamp(fitting, 1.0, std::min(2 * passed, 256.0)));
  if (energy_) energy_->follow_cpus();
  simulation_.balance(scenario_.balance_threshold);
  return voted;
}

results::RunRecord Session::finish() {
  if (output_) output_->write_final();
  keeping_output([&] { simulation_.finish(); });
  if (output_) output_->write_history();
  results::RunRecord run = record();
  specialiser_.reset();
  if (output_) {
    output_->write_run(run);
    output_->complete();
  }
  return run;
}

std::vector<std::string> Session::device_names() const {
  if (!pool_) return {"the interpreter"};
  std::vector<std::string> names;
  for (const runtime::CompiledDevice& compiled : pool_->devices())
    names.push_back(compiled.describe());
  return names;
}

results::RunRecord Session::record() {
  const runtime::Counts counts = simulation_.counts();
  results::RunRecord run{
      .attributes = {{"ranks", int64_t{ranks_.size()}},
                     {"seed", static_cast<int64_t>(scenario_.options.seed)},
                     {"steps", int64_t{simulation_.timestep()}},
                     {"first_step", int64_t{first_timestep_}},
                     {"agent_steps", counts.agent_steps},
                     {"setup_seconds", cluster::slowest(ranks_, setup_seconds_)},
                     {"compile_seconds", cluster::slowest(ranks_, compile_seconds())},
                     {"simulate_seconds", cluster::slowest(ranks_, simulate_seconds_)}},
      .texts = {{"model", bound_.program.source.text},
                {"scenario", scenario_.to_toml(bound_.bindings, simulation_.timesteps())},
                {"version", ABSIM_VERSION},
                {"devices", join(cluster::of_all_ranks(ranks_, join(device_names(), "; ")), "\n")},
                {"dispatch", decisions_table(simulation_.decisions(), ranks_)}},
      .metrics = simulation_.metrics(),
      .step_seconds = simulation_.state().world->step_seconds()};
  if (!identity_.empty()) {
    std::vector<std::string> files = bound_.bindings.read.files;
    for (std::string& path : files) path = std::filesystem::absolute(path);
    run.texts.insert({{"identity", identity_}, {"files", join(files, "\n")}});
    run.attributes.insert({{"planned_steps", int64_t{simulation_.timesteps()}},
                           {"model_steps", int64_t{simulation_.timesteps_of_model()}}});
  }
  if (bound_.program.conflicts) {
    run.attributes.insert({{"conflict_rounds", counts.conflict_rounds},
                           {"rollbacks", counts.rollbacks},
                           {"standing_conflicts", counts.standing_conflicts}});
  }
  const bool is_specialised =
      specialiser_ ? specialiser_->has_swapped() : pool_ && scenario_.specialise == "always";
  run.metrics.insert({{"output_seconds", output_ ? output_->seconds() : 0},
                      {"launches", device_counts_.launches},
                      {"waits", device_counts_.waits},
                      {"bytes_to_devices", device_counts_.bytes_written},
                      {"bytes_from_devices", device_counts_.bytes_read},
                      {"peak_memory_bytes", peak_memory()},
                      {"specialised", is_specialised ? 1 : 0}});
  std::map<std::string, double> joules;
  if (energy_) joules = energy_->read();
  for (const std::string kind : {"cpu", "gpu"}) {
    if (ranks_.total(joules.contains(kind) ? 1 : 0) > 0)
      run.metrics[kind + "_joules"] = joules[kind];
  }
  return run;
}

ExitCode run_to_end(const Request& request, RankResources& resources,
                    const cluster::Communicator& ranks,
                    const std::function<void(Session&, const results::RunRecord&)>& when_done) {
  const auto run_on = [&](const cluster::Communicator& group) {
    Session session(request, resources, group);
    if (!session.advance()) {
      if (session.was_interrupted()) session.write_checkpoint();
      return ExitCode::Interrupted;
    }
    const results::RunRecord run = session.finish();
    if (when_done) when_done(session, run);
    return ExitCode::Done;
  };
  if (!request.reference) return run_on(ranks);
  ExitCode code = ExitCode::Done;
  ranks.together([&] {
    if (ranks.is_root()) code = run_on({});
  });
  return static_cast<ExitCode>(ranks.total(static_cast<int64_t>(code)));
}

}  // namespace absim::session
