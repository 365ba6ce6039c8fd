#include "runtime/storage/sorter.h"

#include <algorithm>

#include "numerics/interface.h"

namespace absim::runtime {

void Sorter::sort(Store& store, const space::Index& index, const Axes& axes, LiveRows living,
                  device::Buffer& starts) {
  group_by_cell(store, index.cells, axes, starts);
  pool_.over("order_cells", index.cells.cells(), starts, keys_, store.column(axes[0]),
             store.column(ir::Population::kId), store.column(axes[1]), index.shift > 0 ? 1 : 0,
             order_);
  store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
}

void Sorter::compact(Store& store, LiveRows living) {
  device::Buffer starts;
  group_by_cell(store, {}, {}, starts);  // in a lattice of one cell, any column serves as an axis
  store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
}

void Sorter::sort_messages(const Store& messages, ir::Mail::Order order,
                           const device::Buffer& id_map, int32_t rows, device::Buffer& starts,
                           device::Buffer& sequence) {
  using ir::Mail;
  const int32_t count = messages.rows();
  scratch(std::max(count, rows));
  fit(starts, (rows + size_t{1}) * sizeof(int32_t));
  fit(sequence, count * sizeof(int32_t));
  pool_.fill(starts, 0, (rows + size_t{1}) * sizeof(int32_t));
  pool_.over("count_messages", count, messages.column(Mail::kReceiver), id_map, starts, keys_,
             slots_);
  scan(starts, rows + 1);
  pool_.over("place_rows", count, starts, keys_, slots_, sequence);
  if (order == Mail::Order::None) return;
  const bool has_priorities = order == Mail::Order::ByPriority;
  pool_.over("order_messages", rows, starts, messages.column(Mail::kSender),
             messages.column(Mail::kSerial),
             has_priorities ? messages.column(Mail::kPriority) : device::Buffer(),
             has_priorities ? 1 : 0, sequence);
}

std::array<device::Buffer, 3> Sorter::scratch(int32_t rows) {
  for (device::Buffer* buffer : {&keys_, &slots_, &order_}) fit(*buffer, rows * sizeof(int32_t));
  return {keys_, slots_, order_};
}

void Sorter::count_ahead(Store& store, const space::Lattice& cells, const Axes& axes,
                         device::Buffer& starts) {
  const size_t bytes = store.rows() * sizeof(int32_t);
  if (counted_ == 0 || bytes > std::min(keys_.size(), slots_.size())) {
    counted_ = 0;
    scratch(store.rows());
    fit(starts, (cells.cells() + 1) * sizeof(int32_t));
    pool_.fill(starts, 0, (cells.cells() + 1) * sizeof(int32_t));
  }
  pool_.over("count_cells", store.rows() - counted_, counted_, cells.encode(pool_.real),
             store.column(axes[0]), store.column(axes[1]), store.column(axes[2]), store.state(),
             starts, keys_, slots_);
  counted_ = store.rows();
}

void Sorter::group_by_cell(Store& store, const space::Lattice& cells, const Axes& axes,
                           device::Buffer& starts) {
  count_ahead(store, cells, axes, starts);
  counted_ = 0;
  scan(starts, cells.cells() + 1);
  fit(order_, store.rows() * sizeof(int32_t));
  pool_.over("place_rows", store.rows(), starts, keys_, slots_, order_);
}

void Sorter::scan(const device::Buffer& values, int32_t count) {
  if (pool_.current().shape == codegen::Shape::Gpu) return scan_in_blocks(values, count, 0);
  device::Buffer& sums = sums_[0];
  const int32_t run = pool_.current().coarse_run_length(count);
  const int32_t runs = (count - 1) / run + 1;
  fit(sums, runs * sizeof(int32_t));
  if (runs > 1) {
    pool_.over_runs("sum_runs", count, run, values, sums);
    pool_.over_runs("scan_runs", runs, runs, sums, device::Buffer());
  }
  pool_.over_runs("scan_runs", count, run, values, sums);
}

void Sorter::scan_in_blocks(const device::Buffer& values, int32_t count, size_t level) {
  const int32_t blocks = (count - 1) / numerics::Shared::SCAN_BLOCK + 1;
  device::Buffer& totals = sums_.at(level);
  fit(totals, blocks * sizeof(int32_t));
  if (blocks > 1) {
    pool_.over_groups("sum_blocks", blocks, count, values, totals);
    scan_in_blocks(totals, blocks, level + 1);
  }
  pool_.over_groups("scan_blocks", blocks, count, values, totals);
}

}  // namespace absim::runtime
