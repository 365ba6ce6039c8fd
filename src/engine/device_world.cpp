#include "engine/device_world.h"

#include <algorithm>
#include <numeric>

#include "codegen/timesteps.h"
#include "dispatch/policies.h"
#include "engine/agents.h"
#include "engine/balancer.h"
#include "engine/event_runner.h"
#include "engine/places.h"
#include "engine/step_runner.h"
#include "engine/timestep_runner.h"
#include "engine/workload.h"

namespace absim::engine {
namespace {

std::set<int> halo_columns(const ir::Model& model, int population) {
  std::set<int> columns;
  for (const ir::Step& step : model.steps)
    columns.merge(analysis::effects_of(model, step).neighbour_reads[population]);
  if (model.conflicts && model.conflicts->population == population)
    columns.insert(model.conflicts->returns);
  return columns;
}

Residents make_residents(Site& site) {
  Residents residents;
  for (int population = 0; population < std::ssize(site.model.populations); ++population) {
    if (site.model.populations[population].is_place()) {
      residents.push_back(std::make_unique<Places>(site, population));
    } else {
      residents.push_back(
          std::make_unique<Agents>(site, population, halo_columns(site.model, population)));
    }
  }
  return residents;
}

class DeviceWorld : public World {
 public:
  DeviceWorld(interpreter::Context& context, const cluster::Communicator& ranks,
              Processor& processor, const dispatch::Settings& settings, dispatch::Log& log)
      : context_(context),
        model_(context.model),
        processor_(processor),
        site_(model_, ranks, processor),
        residents_(make_residents(site_)),
        launcher_(site_, residents_, context),
        waves_(analysis::waves_of(model_)),
        policy_(dispatch::make_policy(
            workload_of(model_, processor), model_.events ? dispatch::Settings{"static"} : settings,
            [this] { return read_clock(site_, residents_); }, log)),
        runner_(site_, residents_, launcher_, *policy_),
        balancer_(ranks) {
    if (!model_.events) return;
    events_ = std::make_unique<EventRunner>(
        site_, places(model_.steps[model_.events->step].population), launcher_, settings, log);
  }

  void insert(int population, const ir::Table& rows, bool local) override {
    site_.ranks.together([&] {
      require_room_for(site_, residents_, population, static_cast<int64_t>(rows.rows()), 0);
    });
    agents(population).insert(rows);
    if (!local) agents(population).note_scattered();
  }

  void create(int step, int64_t first_id, int64_t count) override {
    const int population = model_.steps[step].population;
    const int64_t ranks = site_.ranks.size();
    const int64_t begin = count * site_.ranks.rank() / ranks;
    const auto rows = static_cast<int32_t>(count * (site_.ranks.rank() + 1) / ranks - begin);
    site_.ranks.together([&] { require_room_for(site_, residents_, population, rows, 0); });

    Store created(processor_, model_.populations[population]);
    created.resize(rows);
    created.clear_rows(0, rows);
    processor_.over("number_rows", rows, first_id + begin, created.column(ir::Population::kId));
    const StepLauncher::Results results = launcher_.begin(step, created);
    launcher_.launch(step, created, results, {.rows = {0, rows}, .first_id = first_id});
    for (const auto& [column, next] : results) created.replace(column, next);
    if (worst_of(site_.status.read(), site_.ranks).failed) site_.status.throw_fault(site_.ranks);
    agents(population).insert(created);
  }

  void open() override {
    // Large inputs would weigh on the first timestep, and so on the first balance.
    launcher_.globals();
    site_.territory = std::make_unique<space::Territory>(space::Tiling(model_, site_.ranks.size()),
                                                         site_.ranks, residents_.size());
    const double start = processor_.now();
    std::vector<int64_t> loads = site_.is_distributed() ? weigh() : std::vector<int64_t>();
    if (site_.ranks.is_root() && !model_.space.loads.empty()) loads = model_.space.loads;
    share_out(std::move(loads), std::vector<double>(site_.ranks.size(), 1));
    for (int population = 0; population < std::ssize(residents_); ++population) {
      if (model_.populations[population].is_place()) {
        const int64_t own = std::ssize(site_.territory->own_tiles()) * model_.space.tile_places();
        site_.ranks.together([&] { require_room_for(site_, residents_, population, own, 0); });
        places(population).open();
      }
      residents_[population]->adopt_halo();
      if (site_.is_distributed()) residents_[population]->prepare({});  // agents go to their owners
    }
    // A first guess. Later partitions move far fewer agents than this one.
    balancer_.note_cost(std::min(processor_.now() - start, 0.1));
  }

  void balance(double threshold, double left) override {
    processor_.finish();
    const double busy = site_.figures["compute_seconds"] + site_.figures["index_seconds"];
    if (model_.space.kind == ir::Space::Kind::None || events_ ||
        !balancer_.is_due(busy, threshold, left))
      return;
    const double start = processor_.now();
    repartition();
    balancer_.note_cost(processor_.now() - start);
    ++site_.figures["repartitions"];
  }

  void set_places(int population, const std::function<ir::Table(int64_t, int64_t)>& read) override {
    site_.ranks.together([&] { places(population).set(read); });
  }

  Mail run(int step) override { return runner_.run({&step, 1}).front(); }

  Stretch run_stages(size_t first, int64_t most) override {
    const int step = model_.schedule[first].index;
    if (can_fuse(step)) {
      const bool is_watched = policy_->order().watch != dispatch::Order::Watch::Nothing;
      Stretch stretch =
          run_timesteps(site_, residents_, launcher_, first,
                        is_watched ? std::min(most, std::ssize(model_.schedule)) : most);
      if (stretch.stages > 0) return stretch;
    }
    const auto holds_step = [&](const std::vector<int>& wave) {
      return std::ranges::count(wave, step) > 0;
    };
    const std::vector<int>& wave = *std::ranges::find_if(waves_, holds_step);
    std::vector<Mail> mail = runner_.run({std::ranges::find(wave, step), wave.end()});
    return {std::ssize(mail), 0, std::move(mail)};
  }

  void post(const events::Batch& events) override { events_->post(events); }
  EventProgress run_events(double from, double to, double seconds) override {
    return events_->advance(from, to, seconds);
  }
  events::Batch pending() const override { return events_->pending(); }
  int64_t pending_count() const override { return events_->pending_count(); }

  void begin_timestep() override {
    for (int unit = 0; unit < std::ssize(processor_.units()); ++unit) {
      const std::string& why = processor_.units()[unit].why_dropped;
      if (!why.empty()) policy_->rule_out(unit, why);
    }
    policy_->begin_timestep(context_.timestep);
  }

  void end_timestep() override { policy_->end_timestep(); }

  void wake_rivals(const ir::Conflicts& conflicts) override {
    Agents& rivals = agents(conflicts.population);
    rivals.note_scattered();  // no step follows that could be run again
    rivals.prepare({conflicts.returns});
    const Store& store = rivals.store;
    const bool on_graph = model_.space.kind == ir::Space::Kind::Graph;
    const double radius = on_graph ? 0 : model_.globals[conflicts.radius].values.get(0).real();
    const auto [x, y, z] = rivals.index_axes();
    processor_.fill(store.column(conflicts.asleep), 0, store.rows(), 1);
    processor_.over("wake_rivals", store.rows(), rivals.index.encode(model_.real),
                    processor_.encode(radius), on_graph ? 1 : 0, rivals.starts, store.column(x),
                    store.column(y), store.column(z), store.column(conflicts.returns),
                    store.column(conflicts.asleep));
  }

  void reduce(int population, int column, Tally& tally) override {
    const Resident& resident = *residents_[population];
    const int32_t rows = resident.stepped_rows();
    tally.count(resident.owned());
    if (rows == 0) return;
    const bool has_state = resident.owned() < rows;
    const int32_t run = processor_.unit().coarse_run_length(rows);
    const size_t runs = (rows - 1) / run + 1;
    site_.on_device("compute_seconds", [&] {
      fit(partials_, runs * sizeof(Tally::Partial));
      processor_.over_runs("reduce", rows, run, resident.store.column(column), tally.kernel_type(),
                           has_state ? resident.store.state() : device::Buffer(), has_state ? 1 : 0,
                           tally.kernel_op(), tally.wanted_bits(), partials_);
      for (const Tally::Partial& partial : processor_.download<Tally::Partial>(partials_, runs))
        tally.merge(partial);
    });
  }

  // Among several ranks, `run` has already looked for faults.
  void synchronise() override {
    if (site_.status.read().failed) site_.status.throw_fault(site_.ranks);
  }

  ir::Table collect(int population, int columns) override {
    // The host's copy takes the place of the scratch memory.
    site_.sorter.release();
    for (const auto& resident : residents_) resident->store.release_spares();
    return residents_[population]->collect(columns);
  }

  int64_t size(int population) const override { return residents_[population]->owned(); }

  Figures figures() const override {
    Figures figures = site_.figures;
    for (const char* name : {"compute_seconds", "index_seconds", "halo_seconds", "sorts", "reruns",
                             "repartitions", "fused_launches", "overlapped_launches"})
      figures[name] += 0;
    for (const Unit& unit : processor_.units())
      figures["bytes_between_devices"] += unit.device.received().bytes;
    figures["compile_seconds"] = processor_.compile_seconds();
    for (const auto& resident : residents_) {
      figures["rows_owned"] += resident->owned();
      figures["rows_held"] += resident->store.rows();
    }
    return figures;
  }

 private:
  Agents& agents(int population) { return dynamic_cast<Agents&>(*residents_[population]); }
  Places& places(int population) { return dynamic_cast<Places&>(*residents_[population]); }

  /// Whether the whole timestep is with one device in the fpga shape, which is then the one in use.
  bool can_fuse(int step) {
    const dispatch::Order& order = policy_->order();
    const std::vector<dispatch::Share>& shares = order.assignment[step];
    processor_.use(shares.front().device);
    if (processor_.unit().shape != codegen::Shape::Fpga || site_.is_distributed()) return false;
    if (order.counts || order.watch == dispatch::Order::Watch::Steps) return false;
    return shares.size() == 1 && std::ranges::all_of(fused_steps_, [&](int other) {
             return order.assignment[other] == shares;
           });
  }

  std::vector<int64_t> weigh() {
    std::vector<int64_t> loads(site_.territory->tiling().count());
    for (const auto& resident : residents_) resident->weigh(site_.territory->tiling(), loads);
    return loads;
  }

  void share_out(std::vector<int64_t> loads, std::span<const double> speeds) {
    site_.territory->share_out(std::move(loads), speeds);
    runner_.note_new_partition();
    site_.figures["edge_cut"] = static_cast<double>(site_.territory->edge_cut());
    std::vector<int32_t> own = site_.territory->own_tiles();
    own.resize(own.size() + 16);  // for the last vector of vertices
    site_.own_tiles = processor_.upload(own);
  }

  // A rank's measured work is spread over its tiles by their agents and places.
  void repartition() {
    const std::vector<double> speeds = balancer_.speeds(processor_);
    std::vector<int64_t> loads = weigh();
    const double rows = std::accumulate(loads.begin(), loads.end(), 1.0);
    const double picoseconds = 1e12 * balancer_.recent_work() * speeds[site_.ranks.rank()] / rows;
    for (int64_t& load : loads)
      load = static_cast<int64_t>(static_cast<double>(load) * picoseconds);

    std::map<int, ir::Table> collected;
    for (int population = 0; population < std::ssize(residents_); ++population) {
      const ir::Population& type = model_.populations[population];
      if (type.is_place())
        collected[population] = collect(population, static_cast<int>(type.columns.size()));
    }
    share_out(std::move(loads), speeds);
    for (auto& [population, rows_before] : collected)
      places(population).reopen(std::move(rows_before));
    for (const auto& resident : residents_) {
      resident->adopt_halo();
      resident->prepare({});
    }
  }

  const interpreter::Context& context_;
  const ir::Model& model_;
  Processor& processor_;
  Site site_;
  Residents residents_;
  StepLauncher launcher_;
  std::vector<std::vector<int>> waves_;
  std::set<int> fused_steps_ = codegen::fused_steps(model_);
  std::unique_ptr<dispatch::Policy> policy_;
  StepRunner runner_;
  Balancer balancer_;
  std::unique_ptr<EventRunner> events_;
  device::Buffer partials_;
};

}  // namespace

std::unique_ptr<World> make_device_world(interpreter::Context& context,
                                         const cluster::Communicator& ranks, Processor& processor,
                                         const dispatch::Settings& settings, dispatch::Log& log) {
  return std::make_unique<DeviceWorld>(context, ranks, processor, settings, log);
}

}  // namespace absim::engine
