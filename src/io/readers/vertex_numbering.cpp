#include "io/readers/vertex_numbering.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "cluster/route.h"
#include "io/readers/text_value.h"
#include "support/large_vector.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

using Called = ir::Vertices::Called;
using cluster::Route;

/// For each rank but the last, the greatest id that it is to number. Samples make the shares about
/// equal.
std::vector<int64_t> splitters(const std::vector<const Keys*>& lists,
                               const cluster::Communicator& ranks) {
  constexpr int64_t kSamplesForRank = 256;
  int64_t own = 0;
  for (const Keys* keys : lists) own += std::ssize(keys->ids);
  const auto stride = static_cast<size_t>(ranks.total(own) / (kSamplesForRank * ranks.size()) + 1);
  std::vector<int64_t> samples;
  for (const Keys* keys : lists) {
    for (size_t i = stride * ranks.rank() / ranks.size(); i < keys->ids.size(); i += stride)
      samples.push_back(keys->ids[i]);
  }
  samples = ranks.joined(samples);
  std::ranges::sort(samples);
  std::vector<int64_t> lasts;
  for (int rank = 1; rank < ranks.size(); ++rank)
    lasts.push_back(samples.empty() ? 0 : samples[samples.size() * rank / ranks.size()]);
  return lasts;
}

Route route_by_id(std::span<const int64_t> ids, std::span<const int64_t> lasts,
                  const cluster::Communicator& ranks) {
  return {ranks, ids.size(), [&](size_t i) {
            return std::min<ptrdiff_t>(std::ranges::lower_bound(lasts, ids[i]) - lasts.begin(),
                                       ranks.size() - 1);
          }};
}

Route route_by_name(const std::vector<std::string>& names, const cluster::Communicator& ranks) {
  return {ranks, names.size(), [&](size_t i) { return home_of_name(names[i], ranks); }};
}

/// Numbers the names of one list after another.
class NameNumbering {
 public:
  explicit NameNumbering(const cluster::Communicator& ranks) : ranks_(ranks) {}

  // Names arrive at their home in the order of the file. The rank that has sent a new name first
  // gives it its number, and the home tells the others.
  std::vector<int32_t> add(const Keys& keys) {
    const Route route = route_by_name(keys.names, ranks_);
    std::vector<int32_t*> entries;
    std::vector<uint8_t> is_first;
    for (std::string& name : route.send(keys.names)) {
      const auto [entry, is_new] =
          numbers_.at(keys.is_second_kind ? 1 : 0).try_emplace(std::move(name), -1);
      entries.push_back(&entry->second);
      is_first.push_back(is_new ? 1 : 0);
    }
    is_first = route.reply(std::move(is_first));

    const ir::Slices fresh = cluster::slices_of_sizes(
        ranks_, std::ranges::count(is_first, 1) + (ranks_.is_root() ? total_ : 0));
    int32_t next = ranks_.is_root() ? total_ : fresh.first();
    total_ = fresh.total();
    std::vector<int32_t> numbers(keys.names.size(), -1);
    for (size_t i = 0; i < numbers.size(); ++i) {
      if (is_first[i] == 0) continue;
      own_numbers_.push_back(numbers[i] = next++);
      own_names_.push_back(keys.names[i]);
    }

    numbers = route.send(std::move(numbers));
    for (size_t i = 0; i < numbers.size(); ++i)
      numbers[i] = *entries[i] = std::max(*entries[i], numbers[i]);
    return route.reply(std::move(numbers));
  }

  ir::Vertices finish() {
    discard(numbers_);
    ir::Vertices vertices{Called::ByName, cluster::even_slices(ranks_, total_)};
    const cluster::Lookup homes(ranks_, vertices.slices, std::move(own_numbers_));
    std::vector<std::string> arrived = homes.route.send(std::move(own_names_));
    vertices.names.resize(vertices.slices.size());
    for (size_t i = 0; i < arrived.size(); ++i)
      vertices.names[homes.asked[i]] = std::move(arrived[i]);
    return vertices;
  }

 private:
  const cluster::Communicator& ranks_;
  std::array<std::unordered_map<std::string, int32_t>, 2>
      numbers_;                         // of the names that are at home here, by kind
  std::vector<std::string> own_names_;  // those that this rank has numbered
  std::vector<int32_t> own_numbers_;
  int32_t total_ = 0;
};

}  // namespace

DistinctIds::DistinctIds(const std::vector<std::span<const int64_t>>& lists) {
  const auto each_id = [&](const auto& visit) {
    for (const std::span<const int64_t> list : lists) std::ranges::for_each(list, visit);
  };
  int64_t least = INT64_MAX;
  int64_t greatest = INT64_MIN;
  uint64_t count = 0;
  each_id([&](int64_t id) {
    least = std::min(least, id);
    greatest = std::max(greatest, id);
    ++count;
  });
  least_ = least;
  // Up to here, a position for each possible id takes no more memory than the lists do.
  is_dense_ =
      count > 0 && static_cast<uint64_t>(greatest) - static_cast<uint64_t>(least) < 2 * count;
  if (is_dense_) {
    positions_ = large_vector<int32_t>(greatest - least + 1);
    each_id([&](int64_t id) { positions_[id - least] = 1; });
    reserve_large(ascending_, std::min(count, positions_.size()));
    for (int64_t i = 0; i < std::ssize(positions_); ++i) {
      if (std::exchange(positions_[i], static_cast<int32_t>(ascending_.size())) != 0)
        ascending_.push_back(least + i);
    }
    return;
  }
  each_id([&](int64_t id) { table_.position(id); });
  ascending_ = table_.keys();
  std::ranges::sort(ascending_);
  positions_ = large_vector<int32_t>(ascending_.size());
  for (int32_t i = 0; i < std::ssize(ascending_); ++i)
    positions_[table_.position(ascending_[i])] = i;
}

Numbering number_ids(const std::vector<const Keys*>& lists, const cluster::Communicator& ranks) {
  const std::vector<int64_t> lasts = splitters(lists, ranks);
  std::vector<Route> routes;
  std::vector<std::vector<int64_t>> arrived;
  for (const Keys* keys : lists)
    arrived.push_back(routes.emplace_back(route_by_id(keys->ids, lasts, ranks)).send(keys->ids));

  DistinctIds own({arrived.begin(), arrived.end()});
  Numbering numbering{{.called = Called::ById, .ids = own.take_ascending()}};
  numbering.vertices.slices = cluster::slices_of_sizes(ranks, std::ssize(numbering.vertices.ids));
  const int32_t first = numbering.vertices.slices.first();
  for (size_t list = 0; list < lists.size(); ++list) {
    std::vector<int32_t> numbers = large_vector<int32_t>(arrived[list].size());
    std::ranges::transform(arrived[list], numbers.begin(),
                           [&](int64_t id) { return first + own.position(id); });
    numbering.numbers.push_back(routes[list].reply(std::move(numbers)));
  }
  return numbering;
}

Numbering number_names(const std::vector<const Keys*>& lists, const cluster::Communicator& ranks) {
  NameNumbering names(ranks);
  Numbering numbering;
  for (const Keys* keys : lists) numbering.numbers.push_back(names.add(*keys));
  numbering.vertices = names.finish();
  return numbering;
}

int home_of_name(std::string_view name, const cluster::Communicator& ranks) {
  return static_cast<int>((stable_hash(name) >> 8) % ranks.size());
}

VertexFinder::VertexFinder(const ir::Vertices& vertices, const cluster::Communicator& ranks)
    : vertices_(vertices), ranks_(ranks) {
  if (vertices.called == Called::ById) {
    last_ids_ = ranks.joined(std::vector{vertices.ids.empty() ? INT64_MIN : vertices.ids.back()});
    std::inclusive_scan(last_ids_.begin(), last_ids_.end(), last_ids_.begin(), std::ranges::max);
  } else if (vertices.called == Called::ByName) {
    const Route route = route_by_name(vertices.names, ranks);
    std::vector<int32_t> numbers =
        route.send(numbers_from(vertices.slices.first(), vertices.names.size()));
    std::vector<std::string> names = route.send(vertices.names);
    for (size_t i = 0; i < names.size(); ++i) by_name_.emplace(std::move(names[i]), numbers[i]);
  }
}

std::vector<int32_t> VertexFinder::find(const std::vector<std::string>& texts) const {
  if (vertices_.called == Called::ByName) return find_names(texts);
  std::vector<int64_t> ids;
  std::vector<size_t> invalid;
  for (const std::string& text : texts) {
    const std::optional<int64_t> id = parse_whole_number(text);
    if (!id) invalid.push_back(ids.size());
    ids.push_back(id.value_or(0));
  }
  std::vector<int32_t> numbers = find_ids(std::move(ids));
  for (const size_t i : invalid) numbers[i] = kInvalid;
  return numbers;
}

std::vector<int32_t> VertexFinder::find_ids(std::vector<int64_t> ids) const {
  std::vector<int32_t> numbers;
  if (vertices_.called == Called::ByNumber) {
    for (const int64_t id : ids)
      numbers.push_back(id >= 0 && id < vertices_.slices.total() ? static_cast<int32_t>(id)
                                                                 : kAbsent);
    return numbers;
  }
  const Route route = route_by_id(ids, last_ids_, ranks_);
  const std::vector<int64_t>& own = vertices_.ids;
  size_t at = 0;
  for (const int64_t id : route.send(std::move(ids))) {
    // Tables are often in order of id.
    if (++at >= own.size() || own[at] != id) at = std::ranges::lower_bound(own, id) - own.begin();
    numbers.push_back(at < own.size() && own[at] == id
                          ? vertices_.slices.first() + static_cast<int32_t>(at)
                          : kAbsent);
  }
  return route.reply(std::move(numbers));
}

std::vector<int32_t> VertexFinder::find_names(const std::vector<std::string>& names) const {
  const Route route = route_by_name(names, ranks_);
  std::vector<int32_t> numbers;
  for (const std::string& name : route.send(names)) {
    const auto found = by_name_.find(name);
    numbers.push_back(found != by_name_.end() ? found->second
                                              : (name.empty() ? kInvalid : kAbsent));
  }
  return route.reply(std::move(numbers));
}

}  // namespace absim::readers
