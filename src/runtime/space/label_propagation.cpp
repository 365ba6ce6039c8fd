#include "runtime/space/label_propagation.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace absim::space {
namespace {

// Ranks tell each other their moves this often in a sweep. In between, two neighbours on different
// ranks may both move, each to the label that the other has just left.
constexpr int kExchangesInSweep = 8;

struct Move {
  int32_t vertex;
  int32_t from;
  int32_t to;
};

uint32_t scrambled(uint32_t a, uint32_t b) {
  const uint32_t mixed = (a * 0x9e3779b1U ^ b) * 0x85ebca6bU;
  return mixed ^ (mixed >> 15);
}

class Propagation {
 public:
  /// `room` is the load that each label can still take. If it `is_strict`, each rank may use only
  /// its own share of that between two exchanges.
  Propagation(const LoadedGraph& loaded, std::vector<int32_t>& labels, std::vector<int64_t> room,
              bool is_strict, const cluster::Communicator& ranks)
      : loaded_(loaded),
        labels_(labels),
        room_(std::move(room)),
        is_strict_(is_strict),
        ranks_(ranks),
        slice_(own_slice(loaded.graph, ranks)),
        pull_(room_.size()),
        is_active_(labels.size(), 1) {}

  /// Returns how many vertices have moved, on all ranks.
  int64_t sweep() {
    ++sweeps_;
    int64_t moved = 0;
    const auto boundary = [&](int64_t piece) {
      return static_cast<int32_t>(slice_.first +
                                  (slice_.second - slice_.first) * piece / kExchangesInSweep);
    };
    for (int piece = 0; piece < kExchangesInSweep; ++piece) {
      if (is_strict_) share_room();
      std::vector<Move> moves;
      for (int32_t vertex = boundary(piece); vertex < boundary(piece + 1); ++vertex) {
        if (std::exchange(is_active_[vertex], 0) == 0) continue;
        const Move move{vertex, labels_[vertex], best_label(vertex)};
        if (move.to == move.from) continue;
        if (is_strict_) own_room_[move.to] -= loaded_.loads[vertex];
        apply(move);
        moves.push_back(move);
      }
      const std::vector<cluster::Bytes> all = ranks_.all_gather(cluster::to_bytes(moves));
      for (int rank = 0; rank < ranks_.size(); ++rank) {
        moved += static_cast<int64_t>(all[rank].size() / sizeof(Move));
        if (rank == ranks_.rank()) continue;
        for (const Move& move : cluster::from_bytes<Move>(all[rank])) apply(move);
      }
    }
    return moved;
  }

 private:
  void share_room() {
    own_room_ = room_;
    for (int64_t& room : own_room_) room /= ranks_.size();
  }

  void apply(const Move& move) {
    labels_[move.vertex] = move.to;
    room_[move.from] += loaded_.loads[move.vertex];
    room_[move.to] -= loaded_.loads[move.vertex];
    if (!is_strict_) return;
    is_active_[move.vertex] = 1;
    for (const int32_t neighbour : loaded_.graph.adjacent(move.vertex)) is_active_[neighbour] = 1;
  }

  // Ties are broken at random. Such moves gain nothing themselves, but let a boundary drift to
  // where another move does.
  int32_t best_label(int32_t vertex) {
    const ir::Graph& graph = loaded_.graph;
    const int32_t current = labels_[vertex];
    int32_t best_pull = 0;
    for (int32_t edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
      const int32_t label = labels_[graph.targets[edge]];
      if (label == current) {
        best_pull += loaded_.weight(edge);
        continue;
      }
      if (pull_[label] == 0) seen_.push_back(label);
      pull_[label] += loaded_.weight(edge);
    }
    int32_t best = current;
    const auto lot = [&](int32_t label) { return scrambled(scrambled(vertex, sweeps_), label); };
    for (const int32_t label : seen_) {
      const int32_t pull = std::exchange(pull_[label], 0);
      if (pull < best_pull || (pull == best_pull && lot(label) < lot(best))) continue;
      if ((is_strict_ ? own_room_ : room_)[label] < loaded_.loads[vertex]) continue;
      best = label;
      best_pull = pull;
    }
    seen_.clear();
    return best;
  }

  const LoadedGraph& loaded_;
  std::vector<int32_t>& labels_;
  std::vector<int64_t> room_;
  std::vector<int64_t> own_room_;
  bool is_strict_;
  const cluster::Communicator& ranks_;
  std::pair<int32_t, int32_t> slice_;
  std::vector<int32_t> pull_;  // of each label on one vertex; all zero between vertices
  std::vector<int32_t> seen_;
  std::vector<uint8_t> is_active_;  // the vertex or a neighbour has moved since it was looked at
  int sweeps_ = 0;
};

}  // namespace

std::pair<int32_t, int32_t> own_slice(const ir::Graph& graph, const cluster::Communicator& ranks) {
  const auto first_of = [&](int64_t rank) {
    if (rank == ranks.size()) return graph.vertices();
    const int64_t edge = graph.starts.back() * rank / ranks.size();
    return static_cast<int32_t>(std::ranges::lower_bound(graph.starts, edge) -
                                graph.starts.begin());
  };
  return {first_of(ranks.rank()), first_of(ranks.rank() + 1)};
}

std::vector<int32_t> find_clusters(const LoadedGraph& loaded, int64_t most_load,
                                   const cluster::Communicator& ranks) {
  std::vector<int32_t> labels(loaded.graph.vertices());
  std::iota(labels.begin(), labels.end(), 0);
  std::vector<int64_t> room(labels.size());
  std::ranges::transform(loaded.loads, room.begin(),
                         [&](int64_t load) { return most_load - load; });
  Propagation(loaded, labels, std::move(room), false, ranks).sweep();
  return labels;
}

void refine_parts(const LoadedGraph& loaded, std::vector<int32_t>& parts,
                  std::span<const int64_t> most_loads, const cluster::Communicator& ranks) {
  constexpr int kMostSweeps = 12;
  std::vector<int64_t> room(most_loads.begin(), most_loads.end());
  for (size_t vertex = 0; vertex < parts.size(); ++vertex)
    room[parts[vertex]] -= loaded.loads[vertex];
  Propagation propagation(loaded, parts, std::move(room), true, ranks);
  // Later sweeps look only around the vertices that have moved, but that may be most of them.
  int64_t budget = loaded.graph.vertices() / 2;
  for (int sweep = 0; sweep < kMostSweeps && budget > 0; ++sweep) {
    const int64_t moved = propagation.sweep();
    if (moved == 0) return;
    budget -= moved;
  }
}

}  // namespace absim::space
