#include "runtime/storage/agents.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "cluster/ordering.h"
#include "runtime/space/neighbour_order.h"
#include "runtime/storage/id_map.h"
#include "support/large_vector.h"

namespace absim::runtime {

using numerics::Shared;

Agents::Agents(RankContext& context, int population, std::set<int> halo_columns)
    : LocalPopulation(context, population) {
  if (!population_.has_position()) return;
  // Ghosts are sorted by position and id, whether or not the model reads those.
  halo_columns.insert(ir::Population::kId);
  for (const int column : tile_axes()) halo_columns.insert(column);
  halo_columns_.assign(halo_columns.begin(), halo_columns.end());
}

Axes Agents::tile_axes() const {
  const int x = population_.position;
  return {x, x + 1, context_.bindings.space.dimensions == 3 ? x + 2 : x};
}

Axes Agents::index_axes() const {
  const auto column = [&](int axis) {
    return population_.position + context_.bindings.space.position_axis(axis);
  };
  return {column(0), column(1), column(2)};
}

void Agents::insert(const ir::Table& rows) {
  store.append(rows, store.all_columns(), Shared::OWNED);
  owned_ += static_cast<int32_t>(rows.rows());
  note_new_rows();
  is_sorted_ = false;
}

void Agents::insert(const Store& created) {
  store.append(created);
  owned_ += created.rows();
  note_new_rows();
  is_sorted_ = false;
}

void Agents::insert(std::span<const device::Buffer> columns, int32_t rows) {
  const int32_t first = store.rows();
  store.resize(first + rows);
  for (int column = 0; column < std::ssize(columns); ++column)
    context_.pool.copy(columns[column], store.column(column), first * store.row_bytes(column),
                       rows * store.row_bytes(column));
  context_.pool.fill(store.state(), first, rows, Shared::OWNED);
  owned_ += rows;
  note_new_rows();
  is_sorted_ = false;
}

void Agents::update(std::span<const int> columns, ir::Table rows) {
  LocalPopulation::update(columns, std::move(rows));
  if (std::ranges::count(columns, population_.position) == 0) return;
  note_moved();
  expect_distant_migrants();
}

void Agents::remove(ir::Column ids) {
  ir::Column states(ir::Scalar::Bool, 1, ids.rows());
  std::ranges::fill(states.bytes(), std::byte{Shared::DEAD});
  note_removed(
      write_by_id(std::array{store.state_column()}, {{std::move(ids), std::move(states)}}));
}

// The surpluses of all ranks, end to end, fill their deficits in the same order.
void Agents::even_out(std::span<const double> speeds) {
  constexpr double kTolerance = 0.03;
  const cluster::Communicator& ranks = context_.ranks;
  const std::vector<int64_t> counts = ranks.joined(std::vector<int64_t>{owned_});
  const double each =
      std::reduce(counts.begin(), counts.end(), 0.0) / std::reduce(speeds.begin(), speeds.end());
  std::vector<int64_t> surplus_starts = {0};
  std::vector<int64_t> deficit_ends;
  bool is_uneven = false;
  for (int64_t deficits = 0, rank = 0; rank < ranks.size(); ++rank) {
    const int64_t surplus = counts[rank] - static_cast<int64_t>(std::ceil(each * speeds[rank]));
    is_uneven |= static_cast<double>(surplus) > kTolerance * each * speeds[rank];
    surplus_starts.push_back(surplus_starts.back() + std::max<int64_t>(surplus, 0));
    deficit_ends.push_back(deficits += std::max<int64_t>(-surplus, 0));
  }
  if (!is_uneven) return;

  const int64_t first = surplus_starts[ranks.rank()];
  const auto leaving = static_cast<int32_t>(surplus_starts[ranks.rank() + 1] - first);
  context_.sorter.compact(store, {owned_, 0});
  const std::vector<int32_t> last_rows = numbers_from(owned_ - leaving, leaving);
  ir::Table rows = store.gather(context_.pool.upload(last_rows), leaving, store.all_columns());
  store.resize(owned_ -= leaving);
  insert(cluster::deal(ranks, std::move(rows), [&](size_t row) {
    return static_cast<int>(
        std::ranges::upper_bound(deficit_ends, first + static_cast<int64_t>(row)) -
        deficit_ends.begin());
  }));
}

const device::Buffer& Agents::tally() {
  const Shared::Tally known{0, store.rows(), owned_};
  if (!std::exchange(is_tallied_, true))
    context_.pool.write(tally_, 0, std::as_bytes(std::span(&known, 1)));
  return tally_;
}

void Agents::insert_tallied(std::span<const device::Buffer> columns, int32_t most,
                            const device::Buffer& births) {
  tally();
  const int32_t first = store.rows();
  store.reserve(first + most);
  store.truncate(first + most);
  context_.pool.fill(store.state(), first, most, Shared::DEAD);
  const device::Buffer targets = context_.sorter.scratch(store.rows())[0];
  context_.pool.over("place_births", most, births, tally_, targets, store.state());
  store.scatter(targets, most, births, columns);
  owned_ += most;
  note_new_rows();
  is_sorted_ = false;
}

void Agents::start_reading_tally() {
  if (is_tallied_)
    context_.pool.start_read(tally_, 0, std::as_writable_bytes(std::span(&tally_read_, 1)));
}

void Agents::adopt_tally() {
  if (!std::exchange(is_tallied_, false)) return;
  owned_ = tally_read_.owned;
  store.truncate(tally_read_.rows);
  drop_dead_rows();
}

void Agents::note_removed(int32_t count) {
  owned_ -= count;
  ++versions_.members;
  note_new_rows();
  is_sorted_ = false;
  if (!is_tallied_) drop_dead_rows();
}

// Dead rows usually go at the next sort. A type that nothing searches is never sorted, so they are
// removed here once they are many.
void Agents::drop_dead_rows() {
  const int32_t living = owned_ + ghosts_;
  if (store.rows() - living <= living / 2) return;
  context_.on_device("index_seconds", [&] { context_.sorter.compact(store, {owned_, ghosts_}); });
  note_new_rows();
}

ir::Table Agents::as_ghosts(const ir::Table& whole, std::span<const int32_t> rows) const {
  ir::Table ghosts;
  for (const int column : halo_columns_)
    ghosts.columns.push_back(whole.columns[column].gather(rows));
  return ghosts;
}

void Agents::plan_index() {
  const double reach = index.reach;
  index = space::make_index(context_.bindings.space, order_.strips, box_, owned_ + ghosts_);
  index.reach = reach;
}

Shared::RowCounts Agents::begin_fused_run() {
  if (population_.has_position() && !is_sorted_) {
    plan_index();
    fit(starts, (index.cells.cells() + 1) * sizeof(int32_t));
    patterns_.clear();
  }
  return {store.rows(), owned_, is_sorted_ ? 1 : 0};
}

void Agents::end_fused_run(const Shared::RowCounts& row_counts) {
  store.resize(row_counts.rows);
  note_new_rows();
  if (row_counts.owned < owned_) note_removed(owned_ - row_counts.owned);
  is_sorted_ = row_counts.is_sorted != 0 && store.rows() == row_counts.rows;
}

void Agents::migrate_and_sort() {
  if (is_sorted_ || !population_.has_position()) return;

  // The number of cells affects only speed, so it can be planned from the count of agents before
  // the exchange. Only an exchange among all ranks changes that count much.
  plan_index();
  if (context_.is_distributed()) context_.on_halo([&] { exchange_agents(); });
  if (std::exchange(has_distant_migrants_, false)) plan_index();
  sort();
}

void Agents::sort() {
  context_.on_device("index_seconds", [&] {
    context_.sorter.sort(store, index, index_axes(),
                         {owned_, ghosts_, is_tallied_ ? tally_ : device::Buffer()}, starts);
  });
  ++context_.metrics["sorts"];
  note_new_rows();
  is_sorted_ = true;
  stale_.clear();

  patterns_.clear();
  halo_plan_.reset();
}

const device::Buffer& Agents::patterns(double radius, int lanes) {
  constexpr size_t kEntryBytes = 2 * sizeof(int32_t);
  if (const auto found = patterns_.find({radius, lanes}); found != patterns_.end())
    return found->second;
  DevicePool& pool = context_.pool;
  const int32_t vectors = (store.rows() - 1) / lanes + 1;
  const int32_t room = 2 * std::min(store.rows(), INT32_MAX / 4) + 4096;
  const device::Buffer table((size_t{1} + vectors + room) * kEntryBytes);
  pool.fill(table, 0, kEntryBytes);
  const auto [x, y, z] = index_axes();
  // Patterns are left empty where they would be useless: off a lattice, or if the step is about
  // to find the halo too thin.
  const bool is_thin = context_.is_distributed() && index.reach < radius;
  pool.over("find_patterns", vectors, is_thin || !order_.is_lattice ? 0 : store.rows(), lanes,
            index.encode(pool.real), pool.encode(radius), context_.bindings.space.dimensions,
            starts, store.column(x), store.column(y), store.column(z), store.state(), room, table);
  return patterns_[{radius, lanes}] = table;
}

HaloPlan Agents::make_halo_plan() {
  const Listing listing = list_boundary(false);
  const std::vector<int32_t> rows =
      context_.pool.download<int32_t>(listing.rows, listing.tiles.size());
  std::vector<int32_t> order = numbers_from(0, rows.size());
  std::ranges::sort(order, {}, [&](size_t i) { return rows[i]; });

  HaloPlan::Rows sent;
  HaloPlan::Rows received;
  for (const size_t i : order) {
    const int32_t tile = listing.tiles[i];
    if (owner(tile) != context_.ranks.rank()) {
      received[owner(tile)].push_back(rows[i]);
    } else {
      for (const int32_t holder : holders(tile)) sent[holder].push_back(rows[i]);
    }
  }
  return {context_.pool, sent, received};
}

std::vector<int64_t> Agents::own_ids() {
  return cluster::from_bytes<int64_t>(own_values(ir::Population::kId).bytes());
}

// Ids are seldom consecutive once the rows have changed, and on a GPU the test costs more than
// hashing.
device::Buffer Agents::map_ids() {
  const device::Buffer& ids = store.column(ir::Population::kId);
  const bool has_changed = std::exchange(was_mapped_, true) || is_tallied_;
  return has_changed && context_.pool.current().shape == codegen::Shape::Gpu
             ? hash_ids(context_.pool, ids, store.rows(), store.state())
             : make_id_map(context_.pool, ids, store.rows(), store.state());
}

ir::Table Agents::collect(int columns) {
  std::vector<int> first = store.all_columns();
  first.resize(columns);
  return collect(first);
}

std::vector<int32_t> Agents::own_rows() {
  if (owned_ >= store.rows()) return {};
  const ir::Column states = store.download(store.state_column(), store.rows());
  // The dead lie at random, so this has no branch on a row's state.
  std::vector<int32_t> own = large_vector<int32_t>(store.rows());
  size_t count = 0;
  for (int32_t row = 0; const std::byte state : states.bytes()) {
    own[count] = row++;
    count += state == std::byte{Shared::OWNED} ? 1 : 0;
  }
  own.resize(count);
  return own;
}

ir::Table Agents::collect(const std::vector<int>& columns) {
  const std::vector<int32_t> own = own_rows();
  ir::Table table;
  for (const int column : columns) {
    ir::Column values = store.download(column, store.rows());
    table.columns.push_back(owned_ < store.rows() ? values.gather(own) : std::move(values));
  }
  return table;
}

}  // namespace absim::runtime
