#include "engine/device_world.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/agents.h"
#include "engine/balancer.h"
#include "engine/memory_budget.h"
#include "engine/places.h"
#include "engine/step_launcher.h"
#include "support/error.h"
#include "support/stopwatch.h"

namespace absim::engine {
namespace {

using analysis::Effects;
using numerics::Shared;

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

/// The greatest of each figure over the ranks, in one collective.
Report worst_of(const Report& own, const cluster::Communicator& ranks) {
  std::vector<int64_t> values = {own.failed ? 1 : 0, own.missed ? 1 : 0, own.removed,
                                 own.held_back ? 1 : 0};
  values.insert(values.end(), own.reaches.begin(), own.reaches.end());
  // A count that has wrapped is more than any outbox can hold.
  for (const int32_t rows : own.outbox_rows) values.push_back(rows < 0 ? INT32_MAX : rows);
  ranks.max(values);
  const auto outboxes = values.end() - std::ssize(own.outbox_rows);
  return {values[0] != 0,
          values[1] != 0,
          static_cast<int32_t>(values[2]),
          {values.begin() + 4, outboxes},
          {outboxes, values.end()},
          values[3] != 0};
}

class DeviceWorld : public World {
 public:
  DeviceWorld(interpreter::Context& context, const cluster::Communicator& ranks,
              Processor& processor)
      : model_(context.model),
        processor_(processor),
        site_(model_, ranks, processor),
        residents_(make_residents(site_)),
        launcher_(site_, residents_, context),
        balancer_(ranks) {}

  void insert(int population, const ir::Table& rows, bool local) override {
    site_.ranks.together(
        [&] { require_room_for(population, static_cast<int64_t>(rows.rows()), 0); });
    agents(population).insert(rows);
    if (!local) agents(population).note_scattered();
  }

  void create(int step, int64_t first_id, int64_t count) override {
    const int population = model_.steps[step].population;
    const int64_t ranks = site_.ranks.size();
    const int64_t begin = count * site_.ranks.rank() / ranks;
    const auto rows = static_cast<int32_t>(count * (site_.ranks.rank() + 1) / ranks - begin);
    site_.ranks.together([&] { require_room_for(population, rows, 0); });

    Store created(processor_, model_.populations[population]);
    created.resize(rows);
    created.clear_rows(0, rows);
    processor_.over("number_rows", rows, first_id + begin, created.column(ir::Population::kId));
    for (auto& [column, next] : launcher_.launch(step, created, rows, first_id))
      created.replace(column, next);
    if (worst_of(site_.status.read(), site_.ranks).failed) site_.status.throw_fault(site_.ranks);
    agents(population).insert(created);
  }

  void open() override {
    site_.territory = std::make_unique<space::Territory>(space::Tiling(model_, site_.ranks.size()),
                                                         site_.ranks, residents_.size());
    const Stopwatch watch;
    share_out(site_.is_distributed() ? weigh() : std::vector<int64_t>(),
              std::vector<double>(site_.ranks.size(), 1));
    for (int population = 0; population < std::ssize(residents_); ++population) {
      if (model_.populations[population].is_place()) {
        const int64_t own = std::ssize(site_.territory->own_tiles()) * model_.space.tile_places();
        site_.ranks.together([&] { require_room_for(population, own, 0); });
        places(population).open();
      }
      residents_[population]->adopt_halo();
    }
    balancer_.note_cost(std::min(watch.seconds(), 0.1));  // a first guess, without compiling
  }

  void balance(double threshold, double left) override {
    processor_.device.finish();
    const double busy = site_.figures["compute_seconds"] + site_.figures["index_seconds"];
    if (model_.space.kind == ir::Space::Kind::None || !balancer_.is_due(busy, threshold, left))
      return;
    const Stopwatch watch;
    const double compiled = processor_.compile_seconds();
    repartition();
    balancer_.note_cost(watch.seconds() - (processor_.compile_seconds() - compiled));
    ++site_.figures["repartitions"];
  }

  void set_places(int population, const std::function<ir::Table(int64_t, int64_t)>& read) override {
    site_.ranks.together([&] { places(population).set(read); });
  }

  Mail run(int step) override {
    const Effects& effects = launcher_.effects(step);
    Resident& stepped = *residents_[effects.population];
    // Otherwise nothing depends on the outcome, and the host need not wait for it.
    const bool reports =
        !effects.outboxes.empty() || effects.removes ||
        (site_.is_distributed() && (effects.has_checks || !effects.neighbour_reads.empty()));
    for (int attempt = 0;; ++attempt) {
      prepare(effects);
      StepLauncher::Results results;
      Report own;
      site_.on_device("compute_seconds", [&] {
        if (reports) site_.status.reset();
        results = launcher_.launch(step, stepped.store, stepped.stepped_rows());
        if (reports) own = site_.status.read();
      });
      own.held_back = std::ranges::any_of(all_agents(), &Agents::is_holding_back);
      const Report worst = reports ? worst_of(own, site_.ranks) : own;
      if (worst.held_back) {
        site_.status.reset(true);
        for (Agents* waiting : all_agents()) waiting->meet_new_peers();
      } else if (worst.missed) {
        grow_halos(effects, worst, attempt);
      } else if (worst.failed) {
        site_.status.throw_fault(site_.ranks);
      } else if (!grow_outboxes(step, worst)) {
        return commit(step, results, own, worst);
      }
      ++site_.figures["reruns"];
    }
  }

  void wake_rivals(const ir::Conflicts& conflicts) override {
    Agents& rivals = agents(conflicts.population);
    rivals.note_scattered();  // no step follows that could be run again
    rivals.prepare({conflicts.returns});
    const Store& store = rivals.store;
    const bool on_graph = model_.space.kind == ir::Space::Kind::Graph;
    const ir::Column radius =
        on_graph ? ir::Column(model_.real, 1, 1) : model_.globals[conflicts.radius].values;
    const auto [x, y, z] = rivals.index_axes();
    processor_.device.fill(store.column(conflicts.asleep), 0, store.rows(), 1);
    processor_.over("wake_rivals", store.rows(), rivals.index.encode(model_.real),
                    ir::Table{{radius}}.pack(), on_graph ? 1 : 0, rivals.starts, store.column(x),
                    store.column(y), store.column(z), store.column(conflicts.returns),
                    store.column(conflicts.asleep));
  }

  void reduce(int population, int column, Tally& tally) override {
    const Resident& resident = *residents_[population];
    const int32_t rows = resident.stepped_rows();
    tally.count(resident.owned());
    if (rows == 0) return;
    const bool has_state = resident.owned() < rows;
    const int32_t run = processor_.coarse_run_length(rows);
    const size_t runs = (rows - 1) / run + 1;
    site_.on_device("compute_seconds", [&] {
      processor_.fit(partials_, runs * sizeof(Tally::Partial));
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
    for (const char* name :
         {"compute_seconds", "index_seconds", "halo_seconds", "sorts", "reruns", "repartitions"})
      figures[name] += 0;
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

  std::vector<int64_t> weigh() {
    std::vector<int64_t> loads(site_.territory->tiling().count());
    for (const auto& resident : residents_) resident->weigh(site_.territory->tiling(), loads);
    return loads;
  }

  void share_out(std::vector<int64_t> loads, std::span<const double> speeds) {
    site_.territory->share_out(std::move(loads), speeds);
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

  std::vector<Agents*> all_agents() const {
    std::vector<Agents*> all;
    for (const auto& resident : residents_) {
      if (auto* found = dynamic_cast<Agents*>(resident.get())) all.push_back(found);
    }
    return all;
  }

  void require_room_for(int population, int64_t more, int64_t newborn) const {
    auto available = static_cast<double>(processor_.memory());
    for (int other = 0; other < std::ssize(residents_); ++other) {
      if (other != population) available -= bytes_needed(model_.populations[other], size(other));
    }
    require_room(model_.populations[population], size(population) + more, newborn,
                 static_cast<size_t>(std::max(available, 0.0)));
  }

  void prepare(const Effects& effects) {
    // An agent that looks around must be on the rank that holds its surroundings, and searches
    // are fastest when neighbours run side by side.
    if (effects.has_near || (site_.is_distributed() && !effects.neighbour_reads.empty())) {
      residents_[effects.population]->prepare({});
    }
    for (const auto& [population, columns] : effects.neighbour_reads)
      residents_[population]->prepare(columns);
  }

  void grow_halos(const Effects& effects, const Report& worst, int attempt) {
    site_.status.reset(true);  // an agent that missed may yet fault, and have the lowest id
    space::Territory& territory = *site_.territory;
    for (const auto& entry : effects.neighbour_reads) {
      Resident& resident = *residents_[entry.first];
      space::Miss miss{
          .tiles = processor_.download<uint8_t>(resident.wanted, territory.tiling().count())};
      // The kernel has rounded the reach up, which turns infinity into NaN.
      if (const int32_t bits = worst.reaches[entry.first]; bits != 0)
        miss.reach = std::fmin(std::bit_cast<float>(bits), INFINITY);
      if (territory.grow(entry.first, miss, attempt)) resident.adopt_halo();
    }
  }

  bool grow_outboxes(int step, const Report& worst) {
    int32_t most = 0;
    for (const int outbox : launcher_.effects(step).outboxes)
      most = std::max(most, worst.outbox_rows[outbox]);
    if (most <= launcher_.outbox_rows(step)) return false;
    site_.ranks.together([&] {
      for (const int outbox : launcher_.effects(step).outboxes) {
        const ir::Outbox& kind = model_.outboxes[outbox];
        if (kind.population >= 0) {
          require_room_for(kind.population, 0, worst.outbox_rows[outbox]);
        } else if (4 * row_bytes(kind.columns) * worst.outbox_rows[outbox] > processor_.memory()) {
          throw failure("there is not enough memory for {} '{}' records from one step",
                        worst.outbox_rows[outbox], model_.records[kind.record].name);
        }
      }
    });
    launcher_.fit_outboxes(step, most);
    return true;
  }

  Mail commit(int step, const StepLauncher::Results& results, const Report& own,
              const Report& worst) {
    const Effects& effects = launcher_.effects(step);
    Resident& stepped = *residents_[effects.population];
    for (const auto& [column, next] : results) stepped.store.replace(column, next);
    stepped.note_written(effects.writes);
    if (effects.moves) agents(effects.population).note_moved();
    if (worst.removed > 0) agents(effects.population).note_removed(own.removed);

    Mail mail;
    int32_t most = 0;
    for (const int outbox : effects.outboxes) {
      most = std::max(most, worst.outbox_rows[outbox]);
      if (worst.outbox_rows[outbox] > 0)
        mail[outbox] = launcher_.read_outbox(outbox, own.outbox_rows[outbox]);
    }
    if (most > 0) launcher_.fit_outboxes(step, most);
    return mail;
  }

  const ir::Model& model_;
  Processor& processor_;
  Site site_;
  Residents residents_;
  StepLauncher launcher_;
  Balancer balancer_;
  device::Buffer partials_;
};

}  // namespace

std::unique_ptr<World> make_device_world(interpreter::Context& context,
                                         const cluster::Communicator& ranks, Processor& processor) {
  return std::make_unique<DeviceWorld>(context, ranks, processor);
}

}  // namespace absim::engine
