#include "runtime/storage/sorter.h"

#include <algorithm>

#include "numerics/interface.h"

namespace absim::runtime {

void Sorter::sort(Store& store, const space::Index& index, const Axes& axes, const LiveRows& living,
                  device::Buffer& starts) {
  count_ahead(store, index.cells, axes, starts);
  counted_ = 0;
  scanner_.scan(starts, index.cells.cells() + 1);
  fit(order_, store.rows() * sizeof(int32_t));
  pool_.over("place_rows", store.rows(), starts, keys_, slots_, order_);
  const SortKeys keys{.groups = keys_,
                      .vertices = index.shift > 0 ? store.column(axes[1]) : device::Buffer(),
                      .values = store.column(axes[0]),
                      .ids = store.column(ir::Population::kId)};
  groups.sort({&store, starts, index.cells.cells(), store.rows()}, keys, order_);
  if (living.tally.size() == 0)
    return store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
  pool_.over("count_sorted", store.rows(), living.tally, store.state());
  store.permute(order_, store.rows(), false, living.tally);
}

void Sorter::compact(Store& store, const LiveRows& living) {
  scratch(store.rows());
  pool_.over("flag_living", store.rows(), store.state(), keys_, slots_);
  scanner_.scan(slots_, store.rows());
  pool_.over("place_rows", store.rows(), pool_.upload(std::vector{0}), keys_, slots_, order_);
  store.permute(order_, living.owned + living.ghosts, living.ghosts > 0);
}

void Sorter::sort_messages(const Store& messages, const ir::Mail& mail,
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
  scanner_.scan(starts, rows + 1);
  pool_.over("place_rows", count, starts, keys_, slots_, sequence);
  if (mail.order == Mail::Order::None) return;
  const SortKeys keys{.groups = keys_,
                      .values = mail.order == Mail::Order::ByPriority
                                    ? messages.column(Mail::kPriority)
                                    : device::Buffer(),
                      .ids = messages.column(Mail::kSender),
                      .serials = messages.column(Mail::kSerial),
                      .descends = true};
  groups.sort({&mail, starts, rows, count}, keys, sequence);
}

void Sorter::release() {
  keys_ = slots_ = order_ = {};
  groups.release();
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

}  // namespace absim::runtime
