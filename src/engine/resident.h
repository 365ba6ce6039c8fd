// One population as one rank holds it: its own rows, the ghosts of its halo, and how to find them.
#pragma once

#include <optional>
#include <set>

#include "engine/border.h"
#include "engine/sorter.h"
#include "engine/status.h"
#include "engine/world.h"
#include "space/territory.h"

namespace absim::engine {

/// What the populations of one rank share.
struct Site {
  Site(const ir::Model& model, const cluster::Communicator& ranks, Processor& processor)
      : model(model),
        ranks(ranks),
        processor(processor),
        sorter(processor),
        status(processor, model) {}

  bool is_distributed() const { return ranks.size() > 1; }

  /// Adds the device's time for the kernels of `work` to a figure.
  void on_device(const std::string& figure, const std::function<void()>& work);

  /// Adds the time of `work` to that of the halo, but not its waiting for other ranks.
  void on_halo(const std::function<void()>& work);

  /// Starts the device on `work` while messages travel. Its time is not the halo's.
  void overlap(const std::function<void()>& work);

  const ir::Model& model;
  cluster::Communicator ranks;
  Processor& processor;
  Sorter sorter;
  Status status;
  std::unique_ptr<space::Territory> territory;
  device::Buffer own_tiles;
  Figures figures;
  double overlapped_seconds = 0;
};

/// Members that change the halo or the rows are collective.
class Resident {
 public:
  Resident(Site& site, int population);
  virtual ~Resident() = default;
  Resident(const Resident&) = delete;
  Resident& operator=(const Resident&) = delete;

  Store store;

  // Kernel arguments.
  space::Index index;
  device::Buffer starts;
  device::Buffer tiles;
  device::Buffer own_tiles_only;  // `tiles` without the halo, for places
  device::Buffer wanted;

  int32_t owned() const { return owned_; }

  /// How many rows, from the first, a step function must look at.
  virtual int32_t stepped_rows() const = 0;

  /// Adds the work on each tile.
  virtual void weigh(const space::Tiling& tiling, std::vector<int64_t>& loads) = 0;

  /// After the territory has changed.
  virtual void adopt_halo() = 0;

  /// Makes sure that neighbours can be found, and that their `columns` are up to date.
  void prepare(
      const std::set<int>& columns, const cluster::Meanwhile& meanwhile = [] {});
  void note_written(const std::set<int>& columns) { stale_.insert(columns.begin(), columns.end()); }

  /// Around a kernel that sorts and removes rows by itself.
  virtual numerics::Shared::Census lend() { return {owned_, owned_, 1}; }
  virtual void take_back(const numerics::Shared::Census& /*census*/) {}

  /// As World::collect.
  virtual ir::Table collect(int columns) = 0;

 protected:
  virtual void settle() {}
  virtual Border make_border() = 0;

  /// Uploads the first row of each tile, or -1, and clears the flags of those that are wanted.
  void set_tiles(const std::vector<int32_t>& first_rows);

  Site& site_;
  const int id_;
  const ir::Population& population_;
  int32_t owned_ = 0;
  std::set<int> stale_;  // columns whose ghosts are out of date
  std::optional<Border> border_;
};

using Residents = std::vector<std::unique_ptr<Resident>>;

/// Throws unless the population can take `more` rows and `newborn` ones, beside the others.
void require_room_for(const Site& site, const Residents& residents, int population, int64_t more,
                      int64_t newborn);

}  // namespace absim::engine
