#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <random>

#include "io/readers/graph_generators.h"
#include "runtime/space/lattice_finder.h"
#include "runtime/space/multilevel.h"
#include "runtime/space/neighbour_order.h"
#include "runtime/space/partition.h"
#include "runtime/space/repartition_rule.h"
#include "runtime/space/tiling.h"

namespace absim::space {
namespace {

ir::Space plane(bool periodic) {
  return {{ir::Space::Kind::Continuous, 2, periodic}, {-5, 3}, {95, 20}};
}

double spacing_of(const std::vector<std::array<double, 2>>& points, double radius) {
  std::vector<ir::Column> axes(2, ir::Column(ir::Scalar::Float64));
  for (const auto& point : points) {
    for (const int axis : {0, 1}) axes[axis].push(ir::Cell::of_real(point[axis]));
  }
  LatticeFinder finder(2, radius);
  finder.add(axes);
  return finder.spacing({});
}

TEST(LatticeFinder, NeedsSharedLinesThatAreFarEnoughApart) {
  std::vector<std::array<double, 2>> points = {{0, 1}, {2, 1}, {0, 4}, {2, 4}, {6, 1}, {6, 4}};
  EXPECT_EQ(spacing_of(points, 3), 2);
  EXPECT_EQ(spacing_of(points, 8), 0);
  points.push_back({2.5, 4});
  EXPECT_EQ(spacing_of(points, 3), 0);
  EXPECT_EQ(spacing_of({{0, 1}, {2, 4}, {6, 9}}, 3), 0);
}

TEST(Slabs, FollowALoadThatLiesAtOneEnd) {
  ir::Space space{{ir::Space::Kind::Grid, 2}};
  space.size = {1000, 60, 1};
  const std::vector<double> speeds = {1, 1, 2, 1, 1, 1, 1};
  Slabs slabs(space, 3, 7);
  const auto loads_of_tiles = [&] {
    std::vector<int64_t> loads(size_t{60} * slabs.segments());
    for (size_t tile = 0; tile < loads.size(); ++tile) {
      const size_t segment = tile % slabs.segments();
      for (int32_t x = slabs.starts()[segment]; x < slabs.starts()[segment + 1]; ++x)
        loads[tile] += x < 200 ? 1000 : 10;
    }
    return loads;
  };
  std::vector<int32_t> owners;
  for (int round = 0; round < 4; ++round) owners = slabs.partition(loads_of_tiles(), speeds);
  const std::vector<int64_t> loads = loads_of_tiles();
  std::vector<double> times(speeds.size());
  for (size_t tile = 0; tile < loads.size(); ++tile)
    times[owners[tile]] += static_cast<double>(loads[tile]) / speeds[owners[tile]];
  EXPECT_LT(std::ranges::max(times), 1.1 * std::ranges::min(times));
}

TEST(Tiling, AnIndexSkipsTheMiddleOfAHaloThatWraps) {
  ir::Space space{{ir::Space::Kind::Grid, 2, true}, {0, 0}, {50, 1000}};
  space.size = {50, 1000, 1};
  const Tiling tiling(space, {}, 2);
  TileSet tiles(tiling.count());
  std::fill_n(tiles.begin(), 10, 1);
  tiling.spread(tiles, 2);
  const Lattice cells =
      make_index(space, neighbour_order(space, {}, 0).strips, tiling.bounds(tiles), 100).cells;
  EXPECT_LT(cells.count[1], 20);
  int32_t before = -1;
  for (int line = 0; line < 1000; ++line) {
    if (tiles[line] == 0) continue;
    const int32_t cell = cells.cell_of(ir::Scalar::Float64, {0, line + 0.5, 0});
    EXPECT_GE(cell, before + (before < 0 ? 1 : 50));
    before = cell;
  }
  EXPECT_LT(before, cells.cells());
}

TEST(Tiling, AWidenedTileHoldsEveryPointWithinTheReachThatItClaims) {
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (int i = 0; i < 400; ++i) {
    const ir::Space space = plane(i % 2 == 0);
    const Tiling tiling(space, {}, 2);
    std::array<double, 3> point = {between(-5, 95), between(3, 20)};
    TileSet tiles(tiling.count());
    tiles[tiling.lattice().cell_of(ir::Scalar::Float32, point)] = 1;
    const double asked = between(0, 6);
    const double reach = tiling.widen(tiles, asked);
    ASSERT_GE(reach, asked);
    for (int axis = 0; axis < 2; ++axis) {
      point[axis] += random() % 2 == 0 ? reach : -reach;
      const double length = space.max[axis] - space.min[axis];
      if (space.periodic)
        point[axis] -= length * std::floor((point[axis] - space.min[axis]) / length);
    }
    EXPECT_EQ(tiles[tiling.lattice().cell_of(ir::Scalar::Float32, point)], 1);
    EXPECT_LT(std::ranges::count(tiles, 1), tiling.count() / 4);
  }
}

TEST(Partition, BalancesAnUnevenLoadWithAShortCut) {
  const ir::Space space = plane(false);
  const Tiling tiling(space, {}, 5);
  std::vector<int64_t> loads(tiling.count());
  for (size_t tile = 0; tile < loads.size(); ++tile)
    loads[tile] = tile % tiling.lattice().count[0] < 64 ? 50 : 1;
  const std::vector<int32_t> parts = partition(tiling.graph(), loads, std::vector<double>(5, 1));
  std::vector<int64_t> shares(5);
  for (size_t tile = 0; tile < loads.size(); ++tile) shares[parts[tile]] += loads[tile];
  EXPECT_LT(std::ranges::max(shares) * 100, std::ranges::min(shares) * 108);
  EXPECT_LT(edge_cut(tiling.graph(), parts), tiling.graph().edges() / 100);
}

TEST(Partition, GivesASlowRankLessAndKeepsTilesWhereTheyWere) {
  const ir::Space space = plane(false);
  const Tiling tiling(space, {}, 3);
  const std::vector<int64_t> loads(tiling.count(), 1);
  const std::vector<double> speeds = {1, 0.5, 1};
  const std::vector<int32_t> old = partition(tiling.graph(), loads, speeds);
  EXPECT_NEAR(static_cast<double>(std::ranges::count(old, 1)) / tiling.count(), 0.2, 0.01);
  std::vector<int32_t> swapped = old;
  for (int32_t& part : swapped) part = 2 - part;
  keep_in_place(swapped, old, loads, speeds);
  EXPECT_EQ(swapped, old);
}

TEST(Partition, HalvesAnEvenSquareAlongALine) {
  ir::Space space = plane(false);
  space.max[1] = 103;
  const Tiling tiling(space, {}, 2);
  const std::vector<int32_t> parts =
      partition(tiling.graph(), std::vector<int64_t>(tiling.count(), 1), std::vector<double>(2, 1));
  EXPECT_EQ(std::ranges::count(parts, 0), tiling.count() / 2);
  EXPECT_EQ(edge_cut(tiling.graph(), parts), tiling.lattice().count[0]);
}

TEST(Partition, ALargeGraphIsCutNearlyAsWellAsByMetisAlone) {
  constexpr int kSide = 350;
  std::vector<int32_t> ids(size_t{kSide} * kSide);
  std::iota(ids.begin(), ids.end(), 0);
  std::ranges::shuffle(ids, std::mt19937(1));
  std::vector<ir::Edge> mesh;
  for (int i = 0; i < kSide * kSide; ++i) {
    if (i % kSide > 0) mesh.push_back({ids[i], ids[i - 1]});
    if (i >= kSide) mesh.push_back({ids[i], ids[i - kSide]});
  }
  const std::vector<double> speeds = {1, 1, 0.5, 1, 1, 0.5};
  for (const ir::Graph& graph :
       {ir::make_graph(kSide * kSide, mesh),
        ir::make_graph(50'000, readers::Generator{50'000, 1}.small_world(10, 0.05)),
        ir::make_graph(60'000, readers::Generator{60'000, 1}.scale_free(8))}) {
    const std::vector<int64_t> loads(graph.vertices(), 1);
    const std::vector<int32_t> parts = partition_by_slices(graph, loads, speeds, {});
    EXPECT_LT(edge_cut(graph, parts), 1.25 * edge_cut(graph, partition(graph, loads, speeds)));
    for (int part = 0; part < std::ssize(speeds); ++part)
      EXPECT_LT(std::ranges::count(parts, part), 1.04 * graph.vertices() * speeds[part] / 5);
  }
}

TEST(Partition, AStarThatCannotBeCoarsenedIsStillShared) {
  constexpr int kLeaves = 250'000;
  std::vector<ir::Edge> edges;
  for (int leaf = 1; leaf <= kLeaves; ++leaf) edges.push_back({0, leaf});
  const std::vector<int32_t> parts =
      partition_by_slices(ir::make_graph(kLeaves + 1, edges), std::vector<int64_t>(kLeaves + 1, 1),
                          std::vector<double>(2, 1), {});
  EXPECT_NEAR(std::ranges::count(parts, 0), kLeaves / 2.0, kLeaves / 40.0);
}

TEST(Partition, CopesWithMorePartsThanTiles) {
  const std::vector<int32_t> parts =
      partition(ir::make_graph(2, {{0, 1}}), std::vector<int64_t>{0, 9}, std::vector<double>(7, 1));
  EXPECT_NE(parts[0], parts[1]);
  EXPECT_LT(std::ranges::max(parts), 7);
}

/// How often two ranks would repartition in 2,000 periods, at a cost of five periods each time.
/// `excess` gives the first rank's work above the mean, from the period and the partitions so far.
int repartitions(const std::function<double(int, int)>& excess) {
  constexpr int kPeriods = 2000;
  RepartitionRule rule;
  rule.note_partition(2.5);
  int count = 0;
  for (int period = 0; period < kPeriods; ++period) {
    const double more = excess(period, count);
    if (!rule.is_due(std::vector{1 + more, 1 - more}, 0.1, kPeriods - period)) continue;
    rule.note_partition(2.5);
    ++count;
  }
  return count;
}

TEST(RepartitionRule, SeesALastingImbalanceThroughNoiseButNotNoiseAlone) {
  std::mt19937 random(1);
  const auto noise = [&] { return random() % 2 == 0 ? 0.3 : -0.3; };
  EXPECT_EQ(repartitions([&](int, int) { return noise(); }), 0);
  EXPECT_EQ(repartitions([&](int, int done) { return noise() + (done == 0 ? 0.2 : 0); }), 1);
}

TEST(RepartitionRule, GivesUpWherePartitionsDoNotHelp) {
  EXPECT_LE(repartitions([](int, int done) { return done % 2 == 0 ? 0.3 : -0.3; }), 5);
}

TEST(RepartitionRule, LeavesTheEndOfARunAlone) {
  EXPECT_EQ(repartitions([](int period, int) { return period > 1970 ? 0.3 : 0; }), 0);
}

}  // namespace
}  // namespace absim::space
