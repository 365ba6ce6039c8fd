#include "io/readers/edge_share.h"

#include <algorithm>
#include <utility>

#include "cluster/metrics.h"
#include "cluster/route.h"
#include "io/readers/text_value.h"
#include "io/readers/value_rules.h"
#include "support/error.h"
#include "support/large_vector.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::readers {

bool NetworkFile::needs_only_weights() const {
  const std::vector<ir::Leaf>& leaves = network.members->leaves;
  return leaves.empty() || (leaves.size() == 1 && leaves[0].path == "weight" &&
                            is_real(leaves[0].scalar) && !leaves[0].is_array);
}

std::string NetworkFile::no_such_vertex(const std::string& id) const {
  return fmt::format(
      "there is no vertex {}: the model makes its own, from 0 to {}. To take them from the files, "
      "write 'environment {{ places: input }}'",
      excerpt(id), vertex_count.value_or(0) - 1);
}

int64_t most_vertices(const cluster::Communicator& ranks) {
  return std::min(ir::kMostPlaces, static_cast<int64_t>(usable_memory() / 64) * ranks.size());
}

EdgeShare::Key EdgeShare::named(const std::string& name, int side) {
  std::vector<std::string>& names = names_.at(kind_of(side));
  const auto [entry, is_new] = keys_.at(kind_of(side)).try_emplace(name, std::ssize(names));
  if (is_new) {
    names.push_back(name);
    add_vertex(entry->second, side);
  }
  return entry->second;
}

std::vector<EdgeShare::Key> EdgeShare::add_vertices(const InputFile& file,
                                                    const std::vector<std::string>& texts, int side,
                                                    const cluster::Communicator& ranks) {
  const bool are_names = ranks.any(!names_[0].empty() || file.flag("names").value_or(false) ||
                                   std::ranges::any_of(texts, [](const std::string& text) {
                                     return !parse_whole_number(text);
                                   }));
  std::vector<Key> keys;
  for (const std::string& text : texts) {
    keys.push_back(are_names ? named(text, side) : parse_whole_number(text).value_or(0));
    if (!are_names) add_vertex(keys.back(), side);
  }
  return keys;
}

void EdgeShare::add_vertices_from_one(int64_t count, const cluster::Communicator& ranks, int side) {
  for (auto [id, end] = cluster::even_share(ranks, count); id < end; ++id) add_vertex(id + 1, side);
}

void EdgeShare::add_weight(double weight) {
  weights_.resize(ends_[0].size(), 1);
  weights_.push_back(weight);
}

void EdgeShare::reserve(size_t edges) {
  for (std::vector<Key>& keys : ends_) reserve_large(keys, edges);
}

void EdgeShare::shift_vertices(int64_t by) {
  for (std::vector<Key>* keys : {ends_.data(), declared_.data()}) {
    for (Key& key : *keys) key += by;
  }
}

// NA may be Namibia, so such a name is kept.
void EdgeShare::note_missing_names(const NetworkFile& file) const {
  const MissingValues missing(file);
  const auto found =
      std::ranges::find_if(names_[0], [&](const std::string& name) { return missing.has(name); });
  for (const std::string& name :
       cluster::of_all_ranks(file.ranks, found == names_[0].end() ? "" : excerpt(*found))) {
    if (name.empty()) continue;
    return file.note(fmt::format(
        "{} is taken for the name of a vertex; if it means no value, remove its rows", name));
  }
}

void EdgeShare::separate_kinds(const NetworkFile& file) {
  Key last = INT64_MIN;
  Key first = INT64_MAX;
  Key greatest = 0;
  for (const std::vector<Key>* keys : {ends_.data(), declared_.data()}) {
    for (const Key key : keys[0]) last = std::max(last, key);
    for (const Key key : keys[1]) {
      first = std::min(first, key);
      greatest = std::max(greatest, key);
    }
  }
  last = file.ranks.greatest(last);
  first = file.ranks.least(first);
  greatest = file.ranks.greatest(greatest);
  Key shift = 0;
  if (first > last) return;
  if (__builtin_sub_overflow(last, first, &shift) || __builtin_add_overflow(shift, 1, &shift) ||
      __builtin_add_overflow(greatest, shift, &greatest))
    throw bad_file(file.path, 0, "the ids are too large to be numbered on; add '{}'",
                   file.option("names", "true"));
  for (std::vector<Key>* keys : {&ends_[1], &declared_[1]}) {
    for (Key& key : *keys) key += shift;
  }
  file.note(fmt::format(
      "the graph is bipartite; the vertices of the second kind have the ids from {} on", last + 1));
}

void EdgeShare::take_members(const NetworkFile& file, NetworkShare& share) {
  share.table.members = std::move(members);
  if (!file.needs_only_weights() || file.network.members->leaves.empty() ||
      !share.table.members.columns.empty())
    return;
  if (file.network.is_main() && !file.ranks.any(!weights_.empty())) return;
  weights_.resize(ends_[0].size(), 1);
  share.table.members.columns = {ir::column_of(ir::Scalar::Float64, std::exchange(weights_, {}))};
}

void EdgeShare::take_keys(size_t kind, bool are_names, NetworkShare& share) {
  std::vector<std::span<const Key>> lists = {declared_.at(kind)};
  for (const int side : {0, 1}) {
    if (kind_of(side) == kind) lists.emplace_back(ends_.at(side));
  }
  DistinctIds ids(are_names ? std::vector<std::span<const Key>>() : lists);
  const auto position = [&](Key key) {
    return are_names ? static_cast<int32_t>(key) : ids.position(key);
  };
  for (const int side : {0, 1}) {
    if (kind_of(side) != kind) continue;
    const std::vector<Key> ends = std::move(ends_.at(side));
    const auto end = side == 0 ? &ir::Edge::from : &ir::Edge::to;
    for (size_t i = 0; i < ends.size(); ++i) share.table.edges[i].*end = position(ends[i]);
  }
  if (kind == 0) std::ranges::transform(declared_[0], std::back_inserter(share.rows), position);
  share.keys.at(kind) = {ids.take_ascending(), std::move(names_.at(kind)), kind == 1};
}

NetworkShare EdgeShare::finish(const NetworkFile& file) && {
  discard(keys_);
  has_two_kinds_ = file.ranks.any(has_two_kinds_);
  NetworkShare share{.has_names = file.ranks.any(!names_[0].empty()),
                     .has_two_kinds = has_two_kinds_,
                     .groups_have_names = file.ranks.any(!names_[1].empty()),
                     .is_undirected = is_undirected};
  if (share.has_names) note_missing_names(file);
  if (!file.ranks.any(!ends_[0].empty() || !declared_[0].empty()))
    throw bad_file(file.path, 0, "the file has no edges");
  if (has_two_kinds_ && !file.has_groups()) {
    share.has_names ? file.note(
                          "the graph is bipartite; the vertices of the second kind come after "
                          "those of the first")
                    : separate_kinds(file);
  }
  take_members(file, share);
  share.table.edges = large_vector<ir::Edge>(ends_[0].size());
  take_keys(0, share.has_names, share);
  if (has_two_kinds_)
    take_keys(1, file.has_groups() ? share.groups_have_names : share.has_names, share);
  return share;
}

}  // namespace absim::readers
