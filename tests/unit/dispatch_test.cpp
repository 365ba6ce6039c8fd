// The policies on a made-up node, whose clock advances by what each order should cost.
#include <gmock/gmock.h>

#include <random>

#include "runtime/dispatch/forecast.h"
#include "runtime/dispatch/policies.h"

namespace absim::dispatch {
namespace {

using Seconds = std::vector<std::vector<double>>;  // by task and device

struct Node {
  Node(const std::string& name, Seconds times, std::vector<std::vector<int>> waves, int cores = 2)
      : seconds(std::move(times)) {
    workload = {.waves = std::move(waves), .devices = {{1, true}, {1, true}}, .cores = cores};
    for (size_t task = 0; task < seconds.size(); ++task)
      workload.tasks.push_back({"f", static_cast<int>(task)});
    policy = make_policy(
        workload, {.policy = name}, [this] { return Reading{now}; }, log);
  }

  /// Returns the mean seconds of a timestep.
  double run(int timesteps) {
    const double start = now;
    for (const int end = timestep + timesteps; timestep < end; ++timestep) {
      policy->begin_timestep(timestep);
      const Order order = policy->order();
      std::set<int> used;
      for (const std::vector<int>& wave : workload.waves) {
        std::array<double, 2> busy{};
        for (const int task : wave) {
          for (const Share& share : order.assignment[task]) {
            const double time =
                share.part * seconds[task][share.device] * std::exp(noise * normal(random));
            policy->run(task, [&] {
              (order.watch == Order::Watch::Steps ? now : busy[share.device]) += time;
            });
            used.insert(share.device);
          }
          if (order.counts) policy->count(task, interactions);
        }
        now += workload.cores > 1 ? std::max(busy[0], busy[1]) : busy[0] + busy[1];
      }
      now += used.size() > 1 ? transfer : 0;
      policy->end_timestep();
    }
    return (now - start) / timesteps;
  }

  int64_t count(const std::string& event) const {
    return std::ranges::count(log.entries, event, &Entry::event);
  }

  Seconds seconds;
  double interactions = 100;
  double noise = 0;
  double transfer = 0;
  double now = 0;
  int timestep = 0;
  std::mt19937 random{1};
  std::normal_distribution<> normal;
  Workload workload;
  Log log;
  std::unique_ptr<Policy> policy;
};

class Adaptive : public testing::TestWithParam<const char*> {};

TEST_P(Adaptive, FollowsALoadWhoseBestDeviceChanges) {
  Node node(GetParam(), {{0.01, 0.03}}, {{0}}, 1);
  EXPECT_LT(node.run(1000), 0.011);
  node.seconds = {{0.06, 0.02}};
  node.interactions = 300;
  node.run(200);
  EXPECT_LT(node.run(1000), 0.022);
}

TEST_P(Adaptive, IgnoresNoise) {
  Node node(GetParam(), {{0.01, 0.014}}, {{0}}, 1);
  node.noise = 0.15;
  node.run(200);
  const int64_t choices = node.count("choice");
  EXPECT_LT(node.run(5000), 0.0107);
  EXPECT_EQ(node.count("choice"), choices);
}

TEST_P(Adaptive, CoExecutesUntilTransfersOutweighIt) {
  Node node(GetParam(), {{0.01, 0.01}, {0.01, 0.01}}, {{0, 1}});
  node.run(200);
  EXPECT_LT(node.run(1000), 0.0112);
  node.transfer = 0.03;
  node.run(200);
  EXPECT_LT(node.run(1000), 0.022);
}

TEST_P(Adaptive, SplitsADominantStepInProportionToSpeed) {
  Node node(GetParam(), {{0.02, 0.03}}, {{0}});
  node.run(200);
  EXPECT_NEAR(node.run(1000), 0.012, 0.001);
}

INSTANTIATE_TEST_SUITE_P(Policies, Adaptive, testing::Values("online", "leader"));

TEST(Online, CutsOffAFarSlowerDeviceAfterOneSample) {
  Node node("online", {{0.001, 1}}, {{0}});
  EXPECT_LT(node.run(1000), 0.00201);
}

TEST(Online, ProfilesARestlessLoadOnlyAsOftenAsItCanAfford) {
  Node node("online", {{0.001, 0.015}}, {{0}}, 1);
  double seconds = 0;
  for (int round = 0; round < 100; ++round) {
    node.interactions *= 1.5;
    seconds += node.run(100) / 100;
  }
  EXPECT_GT(node.count("profile"), 3);
  EXPECT_LT(seconds, 0.00103);
}

TEST(Online, TriesARunnerUpWhoseProfileWasCloseBehind) {
  Node node("online", {{0.01, 0.011}}, {{0}}, 1);
  node.run(21);
  node.seconds = {{0.01, 0.008}};
  node.run(50);
  EXPECT_NEAR(node.run(50), 0.008, 1e-9);
}

TEST(Online, SurvivesATimeThatComesOutNegative) {
  Node node("online", {{0.001, -0.001}}, {{0}});
  node.run(50);
  EXPECT_EQ(node.count("choice"), 1);
}

TEST(Static, FollowsThePlacementAndMeasuresNothing) {
  Node node("static", {{1, 9}, {1, 9}}, {{0}, {1}});
  EXPECT_EQ(node.run(10), 10);
  EXPECT_EQ(node.count("seconds"), 0);
}

TEST(Leader, BacksOffWhileTheForecastIsACoinToss) {
  Node even("leader", {{0.01, 0.01}}, {{0}}, 1);
  Node uneven("leader", {{0.01, 0.012}}, {{0}}, 1);
  even.run(5000);
  uneven.run(5000);
  EXPECT_LT(3 * even.count("forecast"), uneven.count("forecast"));
}

TEST(Assignment, TakesTheSecondBestDeviceToSpareATransfer) {
  // Both devices need the one core, so that nothing is gained by splitting a task.
  const Workload workload{{{.reads = {0}, .writes = {0}}, {.reads = {0}, .writes = {0}}},
                          {{0}, {1}},
                          {{1, true}, {1, false}}};
  Costs costs{{{1, 2}, {9, 1}}, {1e9}, 1e-10};
  EXPECT_EQ(best_on_any_devices(workload, costs), (Assignment{{{0}}, {{1}}}));
  costs.seconds_per_byte = 1e-9;
  EXPECT_EQ(best_on_any_devices(workload, costs), all_on(workload, 1));
}

TEST(Forecast, ContinuesATrendDampedAndDoubtsNoise) {
  const Forecast rising =
      forecast(std::vector<double>{-0.7, -0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0});
  EXPECT_NEAR(rising.value, 0.09, 0.01);
  EXPECT_LT(forecast(std::vector<double>{0, 0.3, -0.3, 0.3, -0.3, -0.3, 0.3}).confidence, 0.6);
}

}  // namespace
}  // namespace absim::dispatch
