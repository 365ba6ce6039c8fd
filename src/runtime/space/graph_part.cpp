#include "runtime/space/graph_part.h"

#include <algorithm>
#include <utility>

#include "cluster/route.h"

namespace absim::space {
namespace {

std::vector<int32_t> own_vertices(const ir::Slices& slices, std::span<const int32_t> owners,
                                  const cluster::Communicator& ranks) {
  std::vector<int32_t> vertices = numbers_from(slices.first(), slices.size());
  const cluster::Route route(ranks, vertices.size(), [&](size_t row) { return owners[row]; });
  return route.send(std::move(vertices));
}

}  // namespace

GraphPart::GraphPart(const ir::Space& space, std::vector<int32_t> owners,
                     cluster::Communicator ranks)
    : space_(space),
      ranks_(std::move(ranks)),
      owners_(std::move(owners)),
      rows_(own_vertices(space.vertices.slices, owners_, ranks_), space.size[0]) {
  if (ranks_.any(!rows_.are_own_consecutive())) return;
  if (rows_.owned() > 0) ranges_.push_back({rows_.vertices()[0], ranks_.rank()});
  ranges_ = ranks_.joined(ranges_);
  std::ranges::sort(ranges_, {}, &Range::first);
}

int GraphPart::known_owner(int32_t vertex) const {
  if (!ranges_.empty())
    return std::ranges::upper_bound(ranges_, vertex, {}, &Range::first)[-1].rank;
  const int32_t row = rows_.find(vertex);
  if (row < 0 || row >= rows_.owned() + std::ssize(ghost_owners_)) return -1;
  return row < rows_.owned() ? ranks_.rank() : owner_of_ghost(row);
}

std::vector<int32_t> GraphPart::owners_of(std::vector<int32_t> vertices) const {
  std::vector<int32_t> unknown;
  for (int32_t& vertex : vertices) {
    const int owner = known_owner(vertex);
    if (owner < 0) unknown.push_back(vertex);
    vertex = owner;
  }
  if (!ranges_.empty() || !ranks_.any(!unknown.empty())) return vertices;
  unknown = cluster::Lookup(ranks_, space_.vertices.slices, std::move(unknown)).fetch(owners_);
  auto answer = unknown.begin();
  for (int32_t& owner : vertices) {
    if (owner < 0) owner = *answer++;
  }
  return vertices;
}

std::map<int, cluster::EdgeRows> GraphPart::fetch_edges(const std::set<int>& lists, int32_t rows) {
  std::map<int, cluster::EdgeRows> fetched;
  std::vector<int32_t> groups;  // of the list before
  for (const int list : lists) {
    std::vector<int32_t> wanted =
        space_.lists_members(list)
            ? std::exchange(groups, {})
            : std::vector(rows_.vertices().begin(), rows_.vertices().begin() + rows);
    cluster::EdgeRows& edges = fetched[list] =
        cluster::fetch_edges(ranks_, space_.edge_lists[list], std::move(wanted));
    if (!space_.lists_groups(list)) {
      rows_.translate(edges.targets);
      continue;
    }
    RowNumbers numbers({},
                       space_.edge_lists[ir::backward_list(ir::network_of(list))].slices.total());
    numbers.translate(edges.targets);
    groups = numbers.vertices();
  }
  return fetched;
}

void GraphPart::connect() {
  const int32_t first = rows_.owned() + static_cast<int32_t>(ghost_owners_.size());
  const std::vector<int32_t> fresh(rows_.vertices().begin() + first, rows_.vertices().end());
  const std::vector<int32_t> owners = owners_of(fresh);
  ghost_owners_.insert(ghost_owners_.end(), owners.begin(), owners.end());
  Rows asked;
  for (int32_t i = 0; i < std::ssize(fresh); ++i) {
    asked[owners[i]].push_back(fresh[i]);
    received_[owners[i]].push_back(first + i);
  }
  cluster::Messages lists;
  for (const auto& [owner, vertices] : asked) lists[owner] = cluster::to_bytes(vertices);
  for (const auto& [holder, list] : ranks_.exchange(std::move(lists))) {
    std::vector<int32_t>& rows = sent_[holder];
    for (const int32_t vertex : cluster::from_bytes<int32_t>(list))
      rows.push_back(rows_.find(vertex));
  }
}

}  // namespace absim::space
