#include <gtest/gtest.h>

#include <random>

#include "runtime/device/thread_choice.h"
#include "runtime/device/thread_team.h"
#include "runtime/device/thread_trial.h"

namespace absim::device {
namespace {

TEST(ThreadTeam, DoesEveryPartOnceBeforeItReturns) {
  ThreadTeam team(4);
  std::mt19937 random(1);
  for (int round = 0; round < 3000; ++round) {
    std::vector<int> done(1 + random() % 20);
    team.share(static_cast<int>(done.size()), [&](int /*thread*/, int part) { ++done[part]; });
    ASSERT_EQ(done, std::vector<int>(done.size(), 1));
  }
}

/// The time of 500 launches against that of the better way.
double slowdown(ThreadChoice& choice, int64_t rows, double alone, double shared) {
  double total = 0;
  for (int launch = 0; launch < 500; ++launch) {
    const bool is_shared = choice.parts(rows, 4) > 1;
    if (is_shared && choice.wants_first_part_alone(rows)) choice.note(rows, false, alone);
    choice.note(rows, is_shared, is_shared ? shared : alone);
    total += is_shared ? shared : alone;
  }
  return total / 500 / std::min(alone, shared);
}

TEST(ThreadChoice, FindsTheFasterWayForEachSize) {
  ThreadChoice choice;
  EXPECT_LT(slowdown(choice, 100, 5e-6, 25e-6), 1.05);
  EXPECT_LT(slowdown(choice, 2000, 300e-6, 100e-6), 1.15);
  EXPECT_LT(slowdown(choice, 1'000'000, 40e-3, 10e-3), 1.05);
  EXPECT_LT(slowdown(choice, 100, 5e-6, 25e-6), 1.05);
}

TEST(ThreadChoice, StopsSharingALongKernelWhoseThreadsHinderEachOther) {
  ThreadChoice choice;
  EXPECT_LT(slowdown(choice, 1'000'000, 5e-3, 12e-3), 1.1);
}

/// The time of 300 timesteps against that of the better way.
double slowdown(ThreadTrial& trial, double alone, double shared) {
  double total = 0;
  for (int timestep = 0; timestep < 300; ++timestep) {
    const double seconds = trial.uses_threads() ? shared : alone;
    trial.note_timestep(seconds, 1000);
    total += seconds;
  }
  return total / 300 / std::min(alone, shared);
}

TEST(ThreadTrial, KeepsTheFasterWayAndLosesLittleToTheOther) {
  for (const double alone : {0.7e-3, 1.5e-3, 8e-3}) {
    ThreadTrial trial;
    EXPECT_LT(slowdown(trial, alone, 1e-3), 1.05) << alone;
  }
}

TEST(ThreadTrial, GoesBackToThreadsOnceTheyGain) {
  ThreadTrial trial;
  slowdown(trial, 1e-3, 1.3e-3);
  slowdown(trial, 40e-3, 20e-3);
  EXPECT_LT(slowdown(trial, 40e-3, 20e-3), 1.001);
}

}  // namespace
}  // namespace absim::device
