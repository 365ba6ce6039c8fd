#include "runtime/storage/distant_rows.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cluster/route.h"
#include "runtime/storage/id_map.h"
#include "support/bytes.h"
#include "support/error.h"
#include "support/key_table.h"

namespace absim::runtime {
namespace {

/// Kernels may read the first row even if there is none.
void upload(DevicePool& pool, const ir::Column& column, device::Buffer& buffer) {
  fit(buffer, column.bytes().size() + column.row_bytes());
  pool.write(buffer, 0, column.bytes());
}

}  // namespace

bool DistantRows::has_copies(const std::set<int>& columns) const {
  const LocalPopulation::Versions& now = local_.versions();
  return copied_versions_.rows == now.rows && std::ranges::all_of(columns, [&](int column) {
           return copied_versions_.columns[column] == now.columns[column];
         });
}

int32_t DistantRows::too_many_requests() const {
  constexpr int64_t kCopiedRowsForOneFetched = 32;
  const int64_t rows = context_.ranks.total(local_.owned());
  return static_cast<int32_t>(std::min(rows / kCopiedRowsForOneFetched + 1, ir::kMostPlaces));
}

void DistantRows::request(std::optional<std::vector<int64_t>> ids) {
  requested_.reset();
  if (!ids) return;
  KeyTable<int64_t> distinct;
  for (const int64_t id : *ids) {
    if (id >= 0) distinct.position(id);
  }
  requested_ = distinct.keys();
}

void DistantRows::prepare(const std::set<int>& columns) {
  if (!context_.is_distributed()) {
    if (!population_.is_place()) copied_.id_map = local_.id_map();
    return;
  }
  context_.on_halo([&] {
    if (requested_) return fetch(*requested_, columns);
    if (copied_versions_.rows != local_.versions().rows) copy_ids();
    for (const int column : columns) {
      if (!has_copies({column})) copy_column(column);
    }
  });
}

device::Buffer DistantRows::column(int column) const {
  return context_.is_distributed() ? (requested_ ? fetched_ : copied_).columns.at(column)
                                   : local_.store.column(column);
}

device::Buffer DistantRows::id_map() const { return (requested_ ? fetched_ : copied_).id_map; }

void DistantRows::fetch(const std::vector<int64_t>& ids, const std::set<int>& columns) {
  DevicePool& pool = context_.pool;
  const std::vector<int32_t> owners = local_.owners_of_ids(ids);
  const cluster::Route route(context_.ranks, ids.size(), [&](size_t i) { return owners[i]; });
  const std::vector<int64_t> asked = route.send(ids);

  // A row that is not found is answered with the first, and marked as dead.
  const auto count = static_cast<int32_t>(asked.size());
  const device::Buffer rows(count * sizeof(int32_t));
  const device::Buffer found(count);
  pool.over("find_ids", count, pool.upload(asked), local_.id_map(), rows, found);
  const std::vector<uint8_t> states = route.reply(pool.download<uint8_t>(found, count));
  const ir::Table values =
      route.reply(local_.store.gather(rows, count, std::vector(columns.begin(), columns.end())));

  fetched_.id_map =
      make_id_map(pool, pool.upload(ids), static_cast<int32_t>(ids.size()), pool.upload(states));
  auto answers = values.columns.begin();
  for (const int column : columns) upload(pool, *answers++, fetched_.columns[column]);
  context_.metrics["rows_fetched"] += static_cast<double>(ids.size());
}

// Places are put in order of id, so that they need no hash table.
void DistantRows::copy_ids() {
  std::vector<int64_t> ids = local_.own_ids();
  copied_versions_ = {.rows = local_.versions().rows,
                      .columns = std::vector<int64_t>(population_.columns.size(), -1)};
  order_.clear();

  // Often the ranks' ids simply count up, and need not be sent.
  counts_ = context_.ranks.joined(std::vector{std::ssize(ids)});
  const int64_t first = context_.ranks.least(ids.empty() ? INT64_MAX : ids[0]);
  int64_t next = std::reduce(counts_.begin(), counts_.begin() + context_.ranks.rank(), first);
  const int64_t rows = std::reduce(counts_.begin(), counts_.end());
  if (rows > ir::kMostPlaces)
    throw failure("a rank cannot copy the {} rows of {}", rows, population_.name());
  if (!context_.ranks.any(!std::ranges::all_of(ids, [&](int64_t id) { return id == next++; }))) {
    copied_.id_map = make_id_map(context_.pool, rows == 0 ? 0 : first, static_cast<int32_t>(rows));
    return;
  }
  ids = context_.ranks.joined(ids);
  if (!population_.is_place()) {
    copied_.id_map = make_id_map(context_.pool, ids);
    return;
  }
  order_.resize(ids.size());
  for (int32_t row = 0; row < std::ssize(ids); ++row) order_[ids[row]] = row;
  copied_.id_map = make_id_map(context_.pool, 0, static_cast<int32_t>(ids.size()));
}

void DistantRows::copy_column(int column) {
  const ir::ColumnSpec& spec = population_.columns[column];
  const size_t row_bytes = local_.store.row_bytes(column);
  ir::Column& all = gathered_.try_emplace(row_bytes, spec.type, spec.width).first->second;
  all.resize(std::reduce(counts_.begin(), counts_.end()));
  const std::span own = all.bytes().subspan(
      std::reduce(counts_.begin(), counts_.begin() + context_.ranks.rank()) * row_bytes,
      local_.owned() * row_bytes);
  if (local_.owned() == local_.stepped_rows()) {
    context_.pool.read(local_.store.column(column), 0, own);
  } else {
    copy_bytes(local_.own_values(column).bytes(), own.data());
  }
  context_.ranks.all_gather_in_place(all.bytes(), counts_, row_bytes);
  if (order_.empty()) {
    upload(context_.pool, all, copied_.columns[column]);
  } else {
    upload(context_.pool, all.gather(order_), copied_.columns[column]);
  }
  copied_versions_.columns[column] = local_.versions().columns[column];
  ++context_.metrics["columns_copied"];
}

}  // namespace absim::runtime
