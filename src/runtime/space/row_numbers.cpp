#include "runtime/space/row_numbers.h"

#include <cstring>

#include "support/key_table.h"

namespace absim::space {
namespace {

constexpr size_t kHeaderWords = sizeof(numerics::Shared::RowMap) / sizeof(int32_t);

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
  for (int32_t& vertex : vertices) {
    if (vertex < 0) vertex = find(~vertex);
  }
}

ir::Graph readers_of_ghosts(const ir::Graph& edges, int32_t owned, int32_t held) {
  ir::Graph readers{large_vector<int32_t>(held - owned + size_t{1})};
  std::vector<ir::Edge> crossing;
  for (int32_t row = 0, edge = 0; edge < edges.starts[owned]; ++edge) {
    if (edges.targets[edge] < owned) continue;
    while (edges.starts[row + 1] <= edge) ++row;
    ++readers.starts[crossing.emplace_back(ir::Edge{row, edges.targets[edge] - owned}).to];
  }
  ir::counts_to_starts(readers.starts);
  readers.targets = large_vector<int32_t>(crossing.size());
  std::vector<int32_t> next = readers.starts;
  for (const ir::Edge& edge : crossing) readers.targets[next[edge.to]++] = edge.from;
  return readers;
}

}  // namespace absim::space
