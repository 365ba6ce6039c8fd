#include "runtime/space/label_propagation.h"

#include <algorithm>
#include <utility>

#include "support/key_table.h"

namespace absim::space {
namespace {

// Ranks tell each other their moves this often in a sweep. In between, two neighbours on different
// ranks may both move, each to the label that the other has just left.
constexpr int kPiecesInSweep = 8;

// A neighbour's label is seldom in the cache, nor is that label's pull. So both are asked for
// early.
constexpr size_t kEdgesAhead = 16;

struct Move {
  int32_t row;
  int32_t label;
};

uint32_t scrambled(uint32_t a, uint32_t b) {
  const uint32_t mixed = (a * 0x9e3779b1U ^ b) * 0x85ebca6bU;
  return mixed ^ (mixed >> 15);
}

ir::Graph between_rows(ir::Graph graph, RowNumbers& rows) {
  rows.translate(graph.targets);
  return graph;
}

/// The rows of one piece of a sweep.
std::pair<int32_t, int32_t> piece_of(const SliceWithGhosts& slice, int64_t piece) {
  const auto boundary = [&](int64_t number) {
    return static_cast<int32_t>(slice.rows.owned() * number / kPiecesInSweep);
  };
  return {boundary(piece), boundary(piece + 1)};
}

/// Tells the `moves`, which ascend, to the ranks that have those rows as ghosts. Returns the moves
/// of this rank's ghosts.
std::vector<Move> exchange_moves(const SliceWithGhosts& slice, const std::vector<Move>& moves) {
  const cluster::Route& asking = slice.homes.route;
  std::vector<Move> told;
  std::vector<int64_t> counts;
  auto first = slice.homes.asked.begin();
  for (const int64_t count : asking.received()) {
    const size_t before = told.size();
    const auto end = first + count;
    auto asked = moves.empty() ? end : std::lower_bound(first, end, moves.front().row);
    for (auto move = moves.begin(); move != moves.end() && asked != end;) {
      if (*asked == move->row) told.push_back({static_cast<int32_t>(asked - first), move->label});
      *asked < move->row ? static_cast<void>(++asked) : static_cast<void>(++move);
    }
    counts.push_back(static_cast<int64_t>(told.size() - before));
    first = end;
  }
  const cluster::Route route(slice.ranks, std::move(counts));
  told = route.send(std::move(told));
  auto move = told.begin();
  for (int32_t rank = 0, first_row = slice.rows.owned(); rank < slice.ranks.size();
       first_row += static_cast<int32_t>(asking.sent()[rank++])) {
    for (int64_t i = 0; i < route.received()[rank]; ++i) (move++)->row += first_row;
  }
  return told;
}

/// The labels of a slice's rows, as positions in `room`.
class Labels {
 public:
  Labels(const SliceWithGhosts& slice, std::vector<int32_t> labels, std::vector<int64_t> room)
      : of(std::move(labels)),
        room(std::move(room)),
        slice_(slice),
        pull_(large_vector<int64_t>(this->room.size())) {}

  std::vector<int32_t> of;
  std::vector<int64_t> room;  // the load that each label can still take
  bool has_tie = false;       // in the last choice

  // Ties are broken at random. Such moves gain nothing themselves, but let a boundary drift to
  // where another move does.
  int32_t choose(int32_t row, int sweep) {
    pull_.resize(room.size());
    if (std::ssize(seen_) < slice_.edges.degree(row)) seen_.resize(slice_.edges.degree(row));
    // This loop has no branch on the labels, which could not be predicted.
    size_t seen = 0;
    has_tie = false;
    for (int32_t edge = slice_.edges.starts[row], end = slice_.edges.starts[row + 1]; edge < end;
         ++edge) {
      prefetch(edge);
      const int32_t label = seen_[seen] = of[slice_.edges.targets[edge]];
      seen += pull_[label] == 0 ? 1 : 0;
      pull_[label] += slice_.weight(edge);
    }
    int32_t best = of[row];
    int64_t best_pull = std::exchange(pull_[best], 0);
    const auto lot = [&](int32_t label) { return scrambled(scrambled(row, sweep), label); };
    for (const int32_t label : std::span(seen_).first(seen)) {
      const int64_t pull = std::exchange(pull_[label], 0);
      has_tie |= pull == best_pull;
      if (pull < best_pull || (pull == best_pull && lot(label) < lot(best)) ||
          room[label] < slice_.loads[row])
        continue;
      best = label;
      best_pull = pull;
    }

    return best;
  }

  void move(int32_t row, int32_t label, int64_t load) {
    room[std::exchange(of[row], label)] += load;
    room[label] -= load;
  }

 private:
  // GCC would drop a call of a function that only prefetches.
  [[gnu::always_inline]] void prefetch(size_t edge) const {
    const std::vector<int32_t>& targets = slice_.edges.targets;
    if (edge + 2 * kEdgesAhead >= targets.size()) return;
    __builtin_prefetch(&of[targets[edge + 2 * kEdgesAhead]]);
    const int32_t label = of[targets[edge + kEdgesAhead]];
    __builtin_prefetch(&pull_[label]);
    __builtin_prefetch(&room[label]);
  }

  const SliceWithGhosts& slice_;
  std::vector<int64_t> pull_;  // of each label on one row; all zero between rows
  std::vector<int32_t> seen_;
};

/// Vertices that no cluster had room for, such as the leaves of a hub, join others that have a
/// neighbour in the same cluster.
void join_lone_vertices(const SliceWithGhosts& slice, Labels& labels, int64_t most_load) {
  KeyTable<int32_t> nearby;
  std::vector<int32_t> open;  // the label that is being filled, for each of those
  for (int32_t row = 0; row < slice.rows.owned(); ++row) {
    if (labels.of[row] != row || labels.room[row] != most_load - slice.loads[row]) continue;
    const int32_t group = nearby.position(
        slice.edges.degree(row) == 0 ? -1 : labels.of[slice.edges.adjacent(row)[0]]);
    if (group == std::ssize(open)) open.push_back(row);
    if (labels.room[open[group]] < slice.loads[row]) open[group] = row;
    labels.move(row, open[group], slice.loads[row]);
  }
}

}  // namespace

SliceWithGhosts::SliceWithGhosts(const LoadedSlice& slice, const cluster::Communicator& ranks)
    : LoadedSlice(slice),
      ranks(ranks),
      rows(numbers_from(graph.slices.first(), graph.slices.size()), graph.slices.total()),
      edges(between_rows(graph, rows)),
      homes(ranks, graph.slices, {rows.vertices().begin() + rows.owned(), rows.vertices().end()}) {}

// A label is the row of its vertex. A ghost may join the cluster of a vertex that has no row here,
// and those labels follow the rows.
std::vector<int32_t> find_clusters(const SliceWithGhosts& slice, int64_t most_load) {
  const RowNumbers& rows = slice.rows;
  const std::vector<int64_t> loads =
      slice.with_ghosts(std::vector(slice.loads.begin(), slice.loads.end()));
  Labels labels(slice, numbers_from(0, rows.held()), loads);
  for (int64_t& room : labels.room) room = most_load - room;
  KeyTable<int32_t> others;
  const auto vertex_of = [&](int32_t label) {
    return label < rows.held() ? rows.vertices()[label] : others.keys()[label - rows.held()];
  };

  for (int piece = 0; piece < kPiecesInSweep; ++piece) {
    std::vector<Move> moves;
    for (auto [row, end] = piece_of(slice, piece); row < end; ++row) {
      const int32_t label = labels.choose(row, 0);
      if (label == labels.of[row]) continue;
      labels.move(row, label, loads[row]);
      moves.push_back({row, vertex_of(label)});
    }
    for (const auto& [row, vertex] : exchange_moves(slice, moves)) {
      int32_t label = rows.find(vertex);
      if (label < 0) label = rows.held() + others.position(vertex);
      if (label == std::ssize(labels.room)) labels.room.push_back(most_load - loads[row]);
      labels.move(row, label, loads[row]);
    }
  }
  join_lone_vertices(slice, labels, most_load);
  labels.of.resize(rows.owned());
  std::ranges::transform(labels.of, labels.of.begin(), vertex_of);
  return std::move(labels.of);
}

void refine_parts(const SliceWithGhosts& slice, std::vector<int32_t>& parts,
                  std::span<const int64_t> most_loads) {
  constexpr int kMostSweeps = 60;
  const cluster::Communicator& ranks = slice.ranks;
  const int32_t owned = slice.rows.owned();
  const ir::Graph readers = readers_of_ghosts(slice.edges, owned, slice.rows.held());
  std::vector<int64_t> own_loads(most_loads.size());
  for (int32_t row = 0; row < owned; ++row) own_loads[parts[row]] += slice.loads[row];
  Labels labels(slice, slice.with_ghosts(parts), own_loads);
  std::vector<uint8_t> is_active(labels.of.size(),
                                 1);  // the row had a tie, or it or a neighbour has moved since

  // Later sweeps look only around the vertices that have moved, but that may be most of them.
  int64_t budget = slice.graph.slices.total() / 4;
  for (int sweep = 0; sweep < kMostSweeps && budget > 0; ++sweep) {
    int64_t moved = 0;
    for (int piece = 0; piece < kPiecesInSweep; ++piece) {
      // Each rank may use its own share of a part's room.
      labels.room = own_loads;
      ranks.sum(labels.room);
      for (size_t part = 0; part < most_loads.size(); ++part)
        labels.room[part] = (most_loads[part] - labels.room[part]) / ranks.size();
      std::vector<Move> moves;
      for (auto [row, end] = piece_of(slice, piece); row < end; ++row) {
        if (is_active[row] == 0) continue;
        const int32_t part = labels.choose(row, sweep);
        is_active[row] = labels.has_tie ? 1 : 0;
        if (part == labels.of[row]) continue;
        own_loads[labels.of[row]] -= slice.loads[row];
        own_loads[part] += slice.loads[row];
        labels.move(row, part, slice.loads[row]);
        moves.push_back({row, part});
        is_active[row] = 1;
        for (const int32_t neighbour : slice.edges.adjacent(row)) is_active[neighbour] = 1;
      }
      moved += std::ssize(moves);
      for (const auto& [row, part] : exchange_moves(slice, moves)) {
        labels.of[row] = part;
        for (const int32_t reader : readers.adjacent(row - owned)) is_active[reader] = 1;
      }
    }
    moved = ranks.total(moved);
    budget = moved == 0 ? 0 : budget - moved;
  }
  parts = std::move(labels.of);
  parts.resize(owned);
}

int64_t edge_cut(const SliceWithGhosts& slice, std::vector<int32_t> parts) {
  parts = slice.with_ghosts(parts);
  int64_t ends = 0;
  for (int32_t row = 0; row < slice.rows.owned(); ++row) {
    for (int32_t edge = slice.edges.starts[row]; edge < slice.edges.starts[row + 1]; ++edge)
      ends += parts[slice.edges.targets[edge]] != parts[row] ? slice.weight(edge) : 0;
  }
  return slice.ranks.total(ends) / 2;
}

}  // namespace absim::space
