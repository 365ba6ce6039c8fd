#include "runtime/stepping/reducer.h"

#include <algorithm>
#include <utility>

namespace absim::runtime {

using numerics::Shared;

void Reducer::reduce(const LocalPopulation& local, std::span<Reducing* const> all) {
  std::vector<Reducing*> together;
  std::vector<int> columns;
  for (Reducing* each : all) {
    if (columns.size() + 2 > Shared::REDUCED_COLUMNS)
      launch(local, std::exchange(together, {}), std::exchange(columns, {}));
    together.push_back(each);
    for (const int column : {each->of.column, each->of.keys}) {
      if (column >= 0 && std::ranges::count(columns, column) == 0) columns.push_back(column);
    }
  }
  launch(local, together, columns);
}

void Reducer::launch(const LocalPopulation& local, std::span<Reducing* const> all,
                     const std::vector<int>& columns) {
  const int32_t rows = local.stepped_rows();
  if (rows == 0 || all.empty()) return;
  const auto slot_of = [&](int column) {
    return column < 0 ? -1
                      : static_cast<int32_t>(std::ranges::find(columns, column) - columns.begin());
  };
  std::vector<Shared::Reduction> reductions;
  int32_t words = 0;
  for (const Reducing* each : all) {
    const ExactReduction& first = each->groups.front();
    const auto stride = static_cast<int32_t>(first.words());
    reductions.push_back({first.wanted_bits(), first.kernel_op(), first.kernel_type(),
                          slot_of(each->of.column), slot_of(each->of.keys), each->of.groups, stride,
                          words});
    words += each->of.groups * stride;
  }
  std::vector<device::Buffer> buffers(Shared::REDUCED_COLUMNS);
  std::ranges::transform(columns, buffers.begin(),
                         [&](int column) { return local.store.column(column); });

  // Each work-item has partial results for all the groups, so many groups allow only few
  // work-items.
  constexpr int32_t kMostWords = 1 << 22;
  DevicePool& pool = context_.pool;
  const int32_t run = std::max(pool.current().coarse_run_length(rows),
                               (rows - 1) / std::max(kMostWords / words, 1) + 1);
  const int32_t items = (rows - 1) / run + 1;
  const size_t all_words = static_cast<size_t>(items) * words;
  const bool merges = pool.current().shape == codegen::Shape::Gpu && items > 1;
  const bool has_state = local.owned() < rows;
  context_.on_device("compute_seconds", [&] {
    fit(reductions_, reductions.size() * sizeof(Shared::Reduction));
    fit(partials_, all_words * sizeof(int64_t));
    pool.write(reductions_, 0, std::as_bytes(std::span(reductions)));
    pool.over_runs("reduce", rows, run, static_cast<int32_t>(reductions.size()), reductions_,
                   has_state ? local.store.state() : device::Buffer(), has_state ? 1 : 0, words,
                   partials_, buffers);
    if (merges) {
      fit(totals_, words * sizeof(int64_t));
      pool.over_groups("merge_partials", words, words, items,
                       static_cast<int32_t>(reductions.size()), reductions_, partials_, totals_);
    }
    const std::vector<int64_t> partials = merges ? pool.download<int64_t>(totals_, words)
                                                 : pool.download<int64_t>(partials_, all_words);
    for (std::span left(partials); !left.empty();) {
      for (Reducing* each : all) {
        for (ExactReduction& group : each->groups)
          group.merge(std::exchange(left, left.subspan(group.words())).first(group.words()));
      }
    }
  });
}

}  // namespace absim::runtime
