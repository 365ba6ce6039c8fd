#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "runtime/space/partition.h"
#include "runtime/space/tiling.h"

namespace absim::space {
namespace {

ir::Program plane(bool periodic) {
  return {.space = {.kind = ir::Space::Kind::Continuous,
                    .dimensions = 2,
                    .min = {-5, 3},
                    .max = {95, 20},
                    .periodic = periodic}};
}

TEST(Tiling, AWidenedTileHoldsEveryPointWithinTheReachThatItClaims) {
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (int i = 0; i < 400; ++i) {
    const ir::Program model = plane(i % 2 == 0);
    const Tiling tiling(model, 2);
    std::array<double, 3> point = {between(-5, 95), between(3, 20)};
    TileSet tiles(tiling.count());
    tiles[tiling.lattice().cell_of(ir::Scalar::Float32, point)] = 1;
    const double asked = between(0, 6);
    const double reach = tiling.widen(tiles, asked);
    ASSERT_GE(reach, asked);
    for (int axis = 0; axis < 2; ++axis) {
      point[axis] += random() % 2 == 0 ? reach : -reach;
      const double length = model.space.max[axis] - model.space.min[axis];
      if (model.space.periodic)
        point[axis] -= length * std::floor((point[axis] - model.space.min[axis]) / length);
    }
    EXPECT_EQ(tiles[tiling.lattice().cell_of(ir::Scalar::Float32, point)], 1);
    EXPECT_LT(std::ranges::count(tiles, 1), tiling.count() / 4);
  }
}

TEST(Partition, BalancesAnUnevenLoadWithAShortCut) {
  const ir::Program model = plane(false);
  const Tiling tiling(model, 5);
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
  const ir::Program model = plane(false);
  const Tiling tiling(model, 3);
  const std::vector<int64_t> loads(tiling.count(), 1);
  const std::vector<double> speeds = {1, 0.5, 1};
  const std::vector<int32_t> old = partition(tiling.graph(), loads, speeds);
  EXPECT_NEAR(static_cast<double>(std::ranges::count(old, 1)) / tiling.count(), 0.2, 0.01);
  std::vector<int32_t> swapped = old;
  for (int32_t& part : swapped) part = 2 - part;
  keep_in_place(swapped, old, loads, speeds);
  EXPECT_EQ(swapped, old);
}

TEST(Partition, HalvesAnEvenSquareAlongARow) {
  ir::Program model = plane(false);
  model.space.max[1] = 103;
  const Tiling tiling(model, 2);
  const std::vector<int32_t> parts =
      partition(tiling.graph(), std::vector<int64_t>(tiling.count(), 1), std::vector<double>(2, 1));
  EXPECT_EQ(std::ranges::count(parts, 0), tiling.count() / 2);
  EXPECT_EQ(edge_cut(tiling.graph(), parts), tiling.lattice().count[0]);
}

TEST(Partition, CopesWithMorePartsThanTiles) {
  const std::vector<int32_t> parts =
      partition(ir::make_graph(2, {{0, 1}}), std::vector<int64_t>{0, 9}, std::vector<double>(7, 1));
  EXPECT_NE(parts[0], parts[1]);
  EXPECT_LT(std::ranges::max(parts), 7);
}

}  // namespace
}  // namespace absim::space
