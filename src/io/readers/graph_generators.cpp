#include "io/readers/graph_generators.h"

#include <algorithm>
#include <array>

#include "cluster/route.h"

namespace absim::readers {
namespace {

/// The numbers of std::mt19937_64 (Nishimura, 2000). This makes them in loops that compile to
/// vector instructions, which is three times as fast, and every rank must pass over all those
/// before its own.
class MersenneTwister {
 public:
  explicit MersenneTwister(uint64_t seed) {
    state_[0] = seed;
    for (size_t i = 1; i < kWords; ++i)
      state_[i] = 6364136223846793005 * (state_[i - 1] ^ state_[i - 1] >> 62) + i;
  }

  uint64_t next() {
    if (at_ == kWords) {
      twist();
      temper();
      at_ = 0;
    }
    return numbers_[at_++];
  }

  /// Only before the first number is taken.
  void skip(int64_t count) {
    for (; count >= static_cast<int64_t>(kWords); count -= kWords) twist();
    for (; count > 0; --count) next();
  }

  /// The standard fixes the engine's output but not the distributions', so none of those is used.
  int64_t below(int64_t count) { return static_cast<int64_t>(next() % count); }

 private:
  static constexpr size_t kWords = 312;

  void twist() {
    constexpr size_t kHalf = kWords / 2;
    const auto mixed = [](uint64_t own, uint64_t following, uint64_t opposite) {
      const uint64_t joined = (own & ~uint64_t{0x7fffffff}) | (following & 0x7fffffff);
      return opposite ^ joined >> 1 ^ (-(joined & 1) & 0xb5026f5aa96619e9);
    };
    for (size_t i = 0; i < kHalf; ++i)
      state_[i] = mixed(state_[i], state_[i + 1], state_[i + kHalf]);
    state_[kWords] = state_[0];
    for (size_t i = kHalf; i < kWords; ++i)
      state_[i] = mixed(state_[i], state_[i + 1], state_[i - kHalf]);
  }

  void temper() {
    for (size_t i = 0; i < kWords; ++i) {
      uint64_t bits = state_[i] ^ (state_[i] >> 29 & 0x5555555555555555);
      bits ^= bits << 17 & 0x71d67fffeda60000;
      bits ^= bits << 37 & 0xfff7eee000000000;
      numbers_[i] = bits ^ bits >> 43;
    }
  }

  std::array<uint64_t, kWords + 1> state_{};
  std::array<uint64_t, kWords> numbers_{};
  size_t at_ = kWords;
};

/// The first of `total` things that falls to a rank.
int64_t first_of(int64_t total, int64_t rank, const cluster::Communicator& ranks) {
  return total / ranks.size() * rank + total % ranks.size() * rank / ranks.size();
}

/// Replaces each of this rank's targets that stands for the target of an earlier edge, as ~edge.
/// Each round at least halves the number of ranks that such a chain passes through.
void resolve_targets(std::vector<int64_t>& targets, int64_t edges,
                     const cluster::Communicator& ranks) {
  std::vector<int64_t> firsts;
  for (int rank = 0; rank < ranks.size(); ++rank) firsts.push_back(first_of(edges, rank, ranks));
  while (true) {
    std::vector<int64_t> asked;
    for (const int64_t target : targets) {
      if (target < 0) asked.push_back(~target);
    }
    if (!ranks.any(!asked.empty())) return;
    const cluster::Route route(ranks, asked.size(), [&](size_t i) {
      return std::ranges::upper_bound(firsts, asked[i]) - firsts.begin() - 1;
    });
    asked = route.send(std::move(asked));
    for (int64_t& edge : asked) edge = targets[edge - firsts[ranks.rank()]];
    asked = route.reply(std::move(asked));
    auto answer = asked.begin();
    for (int64_t& target : targets) {
      if (target < 0) target = *answer++;
    }
  }
}

}  // namespace

std::vector<ir::Edge> Generator::random_graph(int32_t degree) const {
  const int64_t total = int64_t{vertices} * degree / 2;
  const int64_t first = first_of(total, ranks.rank(), ranks);
  MersenneTwister random(seed);
  random.skip(2 * first);
  std::vector<ir::Edge> edges =
      large_vector<ir::Edge>(first_of(total, ranks.rank() + 1, ranks) - first);
  for (ir::Edge& edge : edges)
    edge = {static_cast<int32_t>(random.below(vertices)),
            static_cast<int32_t>(random.below(vertices))};
  return edges;
}

std::vector<ir::Edge> Generator::small_world(int32_t degree, double rewired) const {
  const ir::Slices own = cluster::even_slices(ranks, vertices);
  const int64_t hops = degree / 2;
  MersenneTwister random(seed);
  const auto rewires = [&] {
    return static_cast<double>(static_cast<int64_t>(random.next() >> 11)) * 0x1p-53 < rewired;
  };
  for (int64_t earlier = own.first() * hops; earlier > 0; --earlier) {
    if (rewires()) random.next();
  }
  std::vector<ir::Edge> edges = large_vector<ir::Edge>(own.size() * hops);
  auto edge = edges.begin();
  for (int32_t from = own.first(), end = from + own.size(); from < end; ++from) {
    for (int64_t to = from + 1; to <= from + hops; ++to)
      *edge++ = {from, static_cast<int32_t>(rewires() ? random.below(vertices)
                                                      : (to < vertices ? to : to % vertices))};
  }
  return edges;
}

// A random end of a random earlier edge is a vertex drawn by degree. The source of an edge follows
// from its number; its target may be known only to another rank (Sanders and Schulz, 2016).
std::vector<ir::Edge> Generator::scale_free(int32_t degree) const {
  const int64_t each = degree / 2;
  const int64_t total = (vertices - 1) * each;
  const int64_t first = first_of(total, ranks.rank(), ranks);
  const auto source = [&](int64_t edge) { return static_cast<int32_t>(edge / each + 1); };
  MersenneTwister random(seed);
  random.skip(2 * first - std::min(first, each));
  std::vector<int64_t> targets =
      large_vector<int64_t>(first_of(total, ranks.rank() + 1, ranks) - first);
  for (int64_t i = 0; i < std::ssize(targets); ++i) {
    const int64_t earlier = (first + i) / each * each;
    const int64_t drawn = earlier == 0 ? 0 : random.below(earlier);
    const bool takes_source = random.next() % 2 == 0;
    if (earlier > 0)
      targets[i] =
          takes_source ? source(drawn) : (drawn >= first ? targets[drawn - first] : ~drawn);
  }
  resolve_targets(targets, total, ranks);
  std::vector<ir::Edge> edges = large_vector<ir::Edge>(targets.size());
  for (int64_t i = 0; i < std::ssize(edges); ++i)
    edges[i] = {source(first + i), static_cast<int32_t>(targets[i])};
  return edges;
}

std::vector<ir::Edge> Generator::random_groups(int32_t groups) const {
  const ir::Slices own = cluster::even_slices(ranks, vertices);
  MersenneTwister random(seed);
  random.skip(own.first());
  std::vector<ir::Edge> edges = large_vector<ir::Edge>(own.size());
  for (int32_t row = 0; row < own.size(); ++row)
    edges[row] = {own.first() + row, static_cast<int32_t>(random.below(groups))};
  return edges;
}

}  // namespace absim::readers
