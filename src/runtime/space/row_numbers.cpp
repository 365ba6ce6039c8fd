#include "runtime/space/row_numbers.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "support/key_table.h"

namespace absim::space {
namespace {

constexpr size_t kHeaderWords = sizeof(numerics::Shared::RowMap) / sizeof(int32_t);

/// The position of each of some ascending vertices, from a bit for every vertex of the graph.
/// That stays in the cache, where a search of the keys would miss it three times.
class Positions {
 public:
  Positions(std::span<const int32_t> vertices, int32_t total) : blocks_(total / 64 + 1) {
    for (int32_t i = 0; i < std::ssize(vertices); ++i) {
      Block& block = blocks_[vertices[i] / 64];
      if (block.bits == 0) block.first = i;
      block.bits |= uint64_t{1} << (vertices[i] % 64);
    }
  }

  int32_t of(uint32_t vertex) const {
    const Block& block = blocks_[vertex / 64];
    return block.first + std::popcount(block.bits & ((uint64_t{1} << (vertex % 64)) - 1));
  }

 private:
  struct Block {
    uint64_t bits = 0;
    int32_t first = 0;
  };
  std::vector<Block> blocks_;
};

}  // namespace

RowNumbers::RowNumbers(std::vector<int32_t> own, int32_t total)
    : vertices_(std::move(own)), words_(kHeaderWords), total_(total) {
  RowMap map{.owned = held()};
  if (!vertices_.empty() && vertices_.back() - vertices_.front() + 1 == held()) {
    map.first = vertices_.front();
    map.consecutive = held();
  }
  add_keys(map, map.consecutive);
}

void RowNumbers::add_keys(RowMap map, int32_t first_row) {
  const std::vector<int32_t> old = std::move(words_);
  const std::span old_keys = std::span(old).subspan(kHeaderWords + map.buckets, map.keys);
  const std::span old_rows = std::span(old).last(map.keys);
  map.keys += held() - first_row;
  for (map.shift = 0; total_ >> map.shift > map.keys;) ++map.shift;
  map.buckets = (total_ >> map.shift) + 2;
  words_ = large_vector<int32_t>(kHeaderWords + map.buckets + size_t{2} * map.keys);
  std::memcpy(words_.data(), &map, sizeof map);

  const std::span buckets = std::span(words_).subspan(kHeaderWords, map.buckets);
  const std::span keys = std::span(words_).subspan(kHeaderWords + map.buckets, map.keys);
  const std::span rows = std::span(words_).last(map.keys);
  size_t next_old = 0;
  for (int32_t i = 0, next_new = first_row; i < map.keys; ++i) {
    const bool is_new = next_old == old_keys.size() ||
                        (next_new < held() && vertices_[next_new] < old_keys[next_old]);
    rows[i] = is_new ? next_new++ : old_rows[next_old++];
    keys[i] = vertices_[rows[i]];
    ++buckets[(keys[i] >> map.shift) + 1];
  }
  for (size_t i = 1; i < buckets.size(); ++i) buckets[i] += buckets[i - 1];
}

void RowNumbers::translate(std::span<int32_t> vertices) {
  // Until it has a row, a vertex is kept as its complement.
  std::vector<int32_t> unknown;
  for (int32_t& vertex : vertices) {
    const int32_t row = find(vertex);
    if (row < 0) unknown.push_back(vertex);
    vertex = row < 0 ? ~vertex : row;
  }
  if (unknown.empty()) return;
  const int32_t first_row = held();
  unknown = sorted_distinct(std::move(unknown));
  vertices_.insert(vertices_.end(), unknown.begin(), unknown.end());
  add_keys(header(), first_row);
  // The bits are used only where they take less memory than the ghosts do.
  if (std::ssize(unknown) < total_ / 16) {
    for (int32_t& vertex : vertices) vertex = vertex < 0 ? find(~vertex) : vertex;
    return;
  }
  const Positions positions(unknown, total_);
  for (int32_t& vertex : vertices) vertex = vertex < 0 ? first_row + positions.of(~vertex) : vertex;
}

ir::Graph readers_of_ghosts(const ir::Graph& edges, int32_t owned, int32_t held) {
  ir::Graph readers{large_vector<int32_t>(held - owned + size_t{1})};
  std::vector<ir::Edge> crossing;
  reserve_large(crossing,
                std::count_if(edges.targets.begin(), edges.targets.begin() + edges.starts[owned],
                              [owned](int32_t target) { return target >= owned; }));
  for (int32_t row = 0, edge = 0; edge < edges.starts[owned]; ++edge) {
    if (edges.targets[edge] < owned) continue;
    while (edges.starts[row + 1] <= edge) ++row;
    crossing.push_back({row, edges.targets[edge] - owned});
  }
  // These loops have no branches, so their cache misses overlap.
  for (const ir::Edge& edge : crossing) ++readers.starts[edge.to];
  ir::counts_to_starts(readers.starts);
  std::vector<int32_t> next = readers.starts;
  for (ir::Edge& edge : crossing) edge.to = next[edge.to]++;
  readers.targets = large_vector<int32_t>(crossing.size());
  for (const ir::Edge& edge : crossing) readers.targets[edge.to] = edge.from;
  return readers;
}

}  // namespace absim::space
