#include "runtime/stepping/device_world.h"

#include <algorithm>
#include <numeric>

#include "cluster/route.h"
#include "codegen/timesteps.h"
#include "runtime/dispatch/policies.h"
#include "runtime/stepping/balancer.h"
#include "runtime/stepping/distribution.h"
#include "runtime/stepping/event_runner.h"
#include "runtime/stepping/reducer.h"
#include "runtime/stepping/step_runner.h"
#include "runtime/stepping/time_skewing.h"
#include "runtime/stepping/timestep_runner.h"
#include "runtime/stepping/workload.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {
namespace {

class DeviceWorld : public World {
 public:
  DeviceWorld(interpreter::Context& host, int64_t& next_id, const cluster::Communicator& ranks,
              DevicePool& pool, const dispatch::Settings& settings, dispatch::Log& log)
      : program_(host.program),
        bindings_(host.bindings),
        pool_(pool),
        context_(host, ranks, pool),
        populations_(context_),
        interactions_(context_, populations_),
        outboxes_(context_, populations_, interactions_.mailboxes, next_id),
        launcher_(context_, populations_, interactions_, outboxes_),
        waves_(analysis::waves_of(program_)),
        policy_(dispatch::make_policy(
            workload_of(context_, settings),
            program_.events ? dispatch::Settings{"static"} : settings,
            [this] { return read_clock(context_, populations_); }, log)),
        runner_(context_, populations_, interactions_, launcher_, outboxes_, *policy_),
        time_skewing_(context_, populations_, launcher_),
        balancer_(ranks),
        reducer_(context_) {
    if (!program_.events) return;
    events_ = std::make_unique<EventRunner>(
        context_, populations_.places(program_.steps[program_.events->step].population), launcher_,
        outboxes_, settings, log);
  }

  void insert(int population, const ir::Table& rows, bool local) override {
    context_.ranks.together(
        [&] { populations_.require_room(population, static_cast<int64_t>(rows.rows()), 0); });
    populations_.agents(population).insert(rows);
    populations_.agents(population).note_born();
    if (!local) populations_.agents(population).expect_distant_migrants();
  }

  void create(int step, int64_t first_id, int64_t count) override {
    const int population = program_.steps[step].population;
    const std::pair share = cluster::even_share(context_.ranks, count);
    const int64_t begin = share.first;
    const auto rows = static_cast<int32_t>(share.second - begin);
    context_.ranks.together([&] { populations_.require_room(population, rows, 0); });

    Store created(pool_, program_.populations[population]);
    created.resize(rows);
    created.clear_rows(0, rows);
    pool_.over("number_rows", rows, first_id + begin, created.column(ir::Population::kId));
    interactions_.prepare_rosters(launcher_.effects(step));
    const StepLauncher::Results results = launcher_.begin(step, created);
    launcher_.launch(step, created, results, {.rows = {0, rows}, .first_id = first_id});
    for (const auto& [column, next] : results) created.replace(column, next);
    if (worst_of(context_.status.read(), context_.ranks).failed)
      context_.status.throw_fault(context_.ranks);
    populations_.agents(population).insert(created);
    populations_.agents(population).note_born();
  }

  void open(const std::vector<space::NeighbourOrder>& orders) override {
    // Tables are uploaded now. Otherwise large ones would slow the first timestep, and mislead the
    // balancer.
    launcher_.globals();
    const double start = pool_.now();
    partition_space(context_, populations_, std::vector<double>(context_.ranks.size(), 1), 0);
    const double cutting = pool_.now() - start;
    for (int population = 0; population < std::ssize(populations_); ++population) {
      if (program_.populations[population].is_place()) {
        const int64_t own = populations_.places(population).own_count();
        context_.ranks.together([&] { populations_.require_room(population, own, 0); });
        populations_.places(population).open();
      } else {
        populations_.agents(population).set_order(orders[population]);
      }
      populations_[population]->adopt_halo();
      if (context_.is_distributed())
        populations_[population]->prepare({});  // agents go to their owners
    }
    // A first guess. Later partitions move far fewer agents than this one, but cutting the tiles
    // will take as long again.
    balancer_.note_cost(cutting + std::min(pool_.now() - start - cutting, 0.1));
  }

  void set_orders(const std::vector<space::NeighbourOrder>& orders) override {
    for (int population = 0; population < std::ssize(populations_); ++population) {
      if (!program_.populations[population].is_place())
        populations_.agents(population).set_order(orders[population]);
    }
  }

  void balance(double threshold, double left) override {
    pool_.finish();
    const double busy = context_.compute_seconds() + context_.metrics["index_seconds"] +
                        (events_ ? events_->host_seconds() : 0);
    if (!balancer_.is_due(busy, threshold, left)) return;
    // The devices are probed only for the first partition, so that does not count as its cost.
    const std::vector<double> speeds = balancer_.speeds(pool_);
    const double start = pool_.now();
    events_ ? events_->move_places([&] { repartition(speeds); }) : repartition(speeds);
    balancer_.note_cost(pool_.now() - start);
    ++context_.metrics["repartitions"];
  }

  void set_places(int population, ir::Table rows) override {
    populations_.places(population).set(std::move(rows));
  }

  void update(int population, std::span<const int> columns, ir::Table rows) override {
    populations_[population]->update(columns, std::move(rows));
  }

  void remove(int population, ir::Column ids) override {
    populations_.agents(population).remove(std::move(ids));
  }

  ir::Partition partition() const override {
    ir::Partition partition{bindings_.space.vertices.slices,
                            context_.graph->part().owners_of_slice()};
    partition.owners.resize(partition.slices.size());
    return partition;
  }

  OutboxRows run(int step) override { return runner_.run({&step, 1}).front(); }

  StagesRun run_stages(size_t first, int64_t most) override {
    const int step = program_.stages[first].index;
    if (can_fuse(step)) {
      const bool is_watched = policy_->order().watch != dispatch::Order::Watch::Nothing;
      StagesRun stages_run =
          run_timesteps(context_, populations_, launcher_, outboxes_, first,
                        is_watched ? std::min(most, std::ssize(program_.stages)) : most);
      if (stages_run.stages > 0) return stages_run;
    }
    if (StagesRun stages_run = time_skewing_.run(first, most); stages_run.stages > 0)
      return stages_run;
    const auto holds_step = [&](const std::vector<int>& wave) {
      return std::ranges::count(wave, step) > 0;
    };
    const std::vector<int>& wave = *std::ranges::find_if(waves_, holds_step);
    std::vector<OutboxRows> appended =
        runner_.run({std::ranges::find(wave, step), wave.end()}, most);
    return {std::ssize(appended), 0, std::move(appended)};
  }

  std::vector<OutboxRows> take_records() override { return outboxes_.take_records(); }

  std::optional<int> next_handler() const override {
    const std::optional<int> outbox = interactions_.mailboxes.next();
    return outbox ? std::optional(program_.outboxes[*outbox].mail.value().step) : std::nullopt;
  }

  void post(const events::Batch& events) override { events_->post(events); }
  EventProgress run_events(double from, double to, double seconds) override {
    return events_->advance(from, to, seconds);
  }
  events::Batch pending() const override { return events_->pending(); }
  int64_t pending_count() const override { return events_->pending_count(); }

  void begin_timestep(int32_t timesteps_left) override {
    for (int number = 0; number < std::ssize(pool_.devices()); ++number) {
      const std::string& why = pool_.devices()[number].why_dropped;
      if (!why.empty()) policy_->rule_out(number, why);
    }
    policy_->begin_timestep(context_.variables.timestep, timesteps_left);
    timestep_start_ = pool_.now();
  }

  void end_timestep() override {
    if (outboxes_.has_tallies()) synchronise();
    policy_->end_timestep();
    int64_t rows = 0;
    for (const LocalPopulation* local : populations_) rows += local->owned();
    if (pool_.devices().size() == 1)
      pool_.device().note_timestep(pool_.now() - timestep_start_, rows);
  }

  void mark_rivals(const ir::Conflicts& conflicts) override {
    Agents& rivals = populations_.agents(conflicts.population);
    rivals.expect_distant_migrants();  // no step follows that could be run again
    rivals.prepare({conflicts.returns});
    const Store& store = rivals.store;
    const bool on_graph = bindings_.space.kind == ir::Space::Kind::Graph;
    const double radius = on_graph ? 0 : context_.variables.globals[conflicts.radius].get(0).real();
    const auto [x, y, z] = rivals.index_axes();
    pool_.fill(store.column(conflicts.skipped), 0, store.rows(), 1);
    pool_.over("mark_rivals", store.rows(), rivals.index.encode(program_.real),
               pool_.encode(radius), on_graph ? 1 : 0, rivals.starts, store.column(x),
               store.column(y), store.column(z), store.column(conflicts.returns),
               store.column(conflicts.skipped));
  }

  void reduce(std::span<Reducing* const> all) override {
    reducer_.reduce(*populations_[all.front()->of.population], all);
  }

  ir::Column own_values(int population, int column) override {
    return populations_[population]->own_values(column);
  }

  // Among several ranks, `run` has already looked for faults.
  void synchronise() override {
    if (has_faulted()) throw_fault();
  }

  bool has_faulted() override {
    outboxes_.read_tallies([&] {
      const bool has_launched =
          std::exchange(checked_serial_, launcher_.serial()) != launcher_.serial();
      if (has_launched && pool_.can_any_fault()) has_faulted_ = context_.status.read().failed;
      pool_.finish();
    });
    return has_faulted_;
  }

  void throw_fault() override { context_.status.throw_fault(context_.ranks); }

  ir::Table collect(int population, int columns) override {
    // Scratch memory is freed first, to make room for the host's copy.
    context_.sorter.release();
    for (const auto& local : populations_) local->store.release_spares();
    return populations_[population]->collect(columns);
  }

  int64_t size(int population) const override { return populations_[population]->owned(); }

  Metrics metrics() const override {
    Metrics metrics = context_.metrics;
    for (const char* name : {"index_seconds", "halo_seconds", "sorts", "reruns", "repartitions",
                             "fused_launches", "on_chip_launches", "overlapped_launches",
                             "blocked_launches", "rows_fetched", "columns_copied"})
      metrics[name] += 0;
    for (const CompiledDevice& compiled : pool_.devices())
      metrics["bytes_between_devices"] += compiled.device.received().bytes;
    metrics["compute_seconds"] = context_.compute_seconds();
    metrics["compile_seconds"] = pool_.compile_seconds();
    for (const auto& local : populations_) {
      metrics["rows_owned"] += local->owned();
      metrics["rows_held"] += local->store.rows();
    }
    return metrics;
  }

  Metrics step_seconds() const override {
    Metrics seconds;
    for (size_t step = 0; step < program_.steps.size(); ++step)
      seconds[program_.steps[step].code.name] += context_.step_seconds[step];
    return seconds;
  }

 private:
  /// Whether one device in the fpga shape is to run every step function. If so, it is now the one
  /// in use.
  bool can_fuse(int step) {
    const dispatch::Order& order = policy_->order();
    const std::vector<dispatch::Share>& shares = order.assignment[step];
    pool_.use(shares.front().device);
    if (pool_.current().shape != codegen::Shape::Fpga || context_.is_distributed()) return false;
    if (!codegen::can_fuse(program_, pool_.current().source.kernels)) return false;
    if (order.counts || order.watch == dispatch::Order::Watch::Steps) return false;
    return shares.size() == 1 && std::ranges::all_of(fused_steps_, [&](int other) {
             return order.assignment[other] == shares;
           });
  }

  void repartition(std::span<const double> speeds) {
    for (int population = 0; population < std::ssize(populations_); ++population) {
      const ir::Population& type = program_.populations[population];
      if (!type.is_place() && !type.has_position())
        populations_.agents(population).even_out(speeds);
    }
    if (bindings_.space.kind == ir::Space::Kind::None) return;

    std::map<int, ir::Table> collected;
    for (int population = 0; population < std::ssize(populations_); ++population) {
      const ir::Population& type = program_.populations[population];
      if (type.is_place())
        collected[population] = collect(population, static_cast<int>(type.columns.size()));
    }
    partition_space(context_, populations_, speeds, std::max(balancer_.recent_work(), 1e-6));
    runner_.note_new_partition();
    time_skewing_.note_new_partition();
    for (auto& [population, rows] : collected) {
      populations_.places(population).open();
      populations_.places(population).set(std::move(rows));
    }
    for (const auto& local : populations_) {
      local->adopt_halo();
      local->prepare({});
    }
  }

  const ir::Program& program_;
  const ir::Bindings& bindings_;
  DevicePool& pool_;
  RankContext context_;
  LocalPopulations populations_;
  Interactions interactions_;
  Outboxes outboxes_;
  StepLauncher launcher_;
  std::vector<std::vector<int>> waves_;
  std::set<int> fused_steps_ = codegen::fused_steps(program_);
  std::unique_ptr<dispatch::Policy> policy_;
  StepRunner runner_;
  TimeSkewing time_skewing_;
  Balancer balancer_;
  Reducer reducer_;
  std::unique_ptr<EventRunner> events_;
  int32_t checked_serial_ = 0;  // of the launches, when faults were last looked for
  bool has_faulted_ = false;
  double timestep_start_ = 0;
};

}  // namespace

std::unique_ptr<World> make_device_world(interpreter::Context& host, int64_t& next_id,
                                         const cluster::Communicator& ranks, DevicePool& pool,
                                         const dispatch::Settings& settings, dispatch::Log& log) {
  return std::make_unique<DeviceWorld>(host, next_id, ranks, pool, settings, log);
}

}  // namespace absim::runtime
