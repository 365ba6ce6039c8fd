#include "runtime/stepping/step_attempts.h"

#include <gtest/gtest.h>

namespace absim::runtime {
namespace {

using Action = StepAttempts::Action;
using State = StepAttempts::State;

TEST(StepAttempts, ACleanStepIsLaunchedOnce) {
  for (const bool may_share : {false, true}) {
    StepAttempts attempts(may_share);
    EXPECT_TRUE(attempts.needs_launch());
    EXPECT_EQ(attempts.judge({}), Action::Commit);
    EXPECT_FALSE(attempts.needs_launch());
    EXPECT_EQ(attempts.reruns(), 0);
  }
}

TEST(StepAttempts, MendsOneThingAtATimeAndBelievesAFaultLast) {
  StepAttempts attempts(false);
  EXPECT_EQ(
      attempts.judge({.undelivered = true, .missed = true, .faulted = true, .outbox_full = true}),
      Action::ConnectPeers);
  EXPECT_EQ(attempts.judge({.missed = true, .faulted = true, .outbox_full = true}),
            Action::GrowHalos);
  EXPECT_EQ(attempts.judge({.outbox_full = true}), Action::GrowOutboxes);
  EXPECT_TRUE(attempts.needs_launch());
  EXPECT_EQ(attempts.reruns(), 3);
  EXPECT_EQ(attempts.judge({.faulted = true, .outbox_full = true}), Action::ThrowFault);
}

TEST(StepAttempts, AFaultOnSharedDevicesIsMetAgainAlone) {
  StepAttempts attempts(true);
  EXPECT_EQ(attempts.judge({.missed = true, .faulted = true}), Action::ClearFault);
  EXPECT_EQ(attempts.state(), State::Alone);
  EXPECT_EQ(attempts.judge({.faulted = true}), Action::ThrowFault);
}

TEST(StepAttempts, OnlyAFirstAttemptIsShared) {
  for (const Findings findings :
       {Findings{.undelivered = true}, {.missed = true}, {.outbox_full = true}}) {
    StepAttempts attempts(true);
    attempts.judge(findings);
    EXPECT_EQ(attempts.state(), State::Alone);
  }
}

TEST(StepAttempts, TroubleInALaterStepOfAWaveKeepsTheEarlierOnes) {
  for (const Findings findings : {Findings{.undelivered = true},
                                  {.missed = true},
                                  {.faulted = true},
                                  {.outbox_full = true}}) {
    StepAttempts attempts(true);
    EXPECT_EQ(attempts.judge({}), Action::Commit);
    EXPECT_EQ(attempts.judge({}), Action::Commit);
    EXPECT_EQ(attempts.judge(findings), Action::Postpone);
    EXPECT_EQ(attempts.state(), State::Finished);
    EXPECT_EQ(attempts.reruns(), 0);
  }
}

}  // namespace
}  // namespace absim::runtime
