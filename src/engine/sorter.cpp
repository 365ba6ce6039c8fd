#include "engine/sorter.h"

namespace absim::engine {

void Sorter::sort(Store& store, const space::Lattice& cells, const Axes& axes, Living living,
                  device::Buffer& starts) {
  group_by_cell(store, cells, axes, starts);
  processor_.over("order_cells", cells.cells(), starts, keys_, store.column(axes[0]),
                  store.column(ir::Population::kId), order_);
  store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
}

void Sorter::compact(Store& store, Living living) {
  device::Buffer starts;
  group_by_cell(store, {}, {}, starts);  // in a lattice of one cell, any column serves as an axis
  store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
}

std::pair<device::Buffer, device::Buffer> Sorter::scratch(int32_t rows) {
  processor_.fit(keys_, rows * sizeof(int32_t));
  processor_.fit(slots_, rows * sizeof(int32_t));
  return {keys_, slots_};
}

void Sorter::group_by_cell(Store& store, const space::Lattice& cells, const Axes& axes,
                           device::Buffer& starts) {
  const int32_t rows = store.rows();
  const int32_t bounds = cells.cells() + 1;
  scratch(rows);
  processor_.fit(order_, rows * sizeof(int32_t));
  processor_.fit(starts, bounds * sizeof(int32_t));
  processor_.device.fill(starts, 0, bounds * sizeof(int32_t));
  processor_.over("count_cells", rows, cells.encode(processor_.real), store.column(axes[0]),
                  store.column(axes[1]), store.column(axes[2]), store.state(), starts, keys_,
                  slots_);
  scan(starts, bounds);
  processor_.over("place_rows", rows, starts, keys_, slots_, order_);
}

void Sorter::scan(const device::Buffer& values, int32_t count) {
  const int32_t run = processor_.coarse_run_length(count);
  const int32_t runs = (count - 1) / run + 1;
  processor_.fit(sums_, runs * sizeof(int32_t));
  if (runs > 1) {
    processor_.over_runs("sum_runs", count, run, values, sums_);
    processor_.over_runs("scan_runs", runs, runs, sums_, device::Buffer());
  }
  processor_.over_runs("scan_runs", count, run, values, sums_);
}

}  // namespace absim::engine
