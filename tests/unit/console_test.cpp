#include "session/console.h"

#include <gmock/gmock.h>

namespace absim::session {
namespace {

std::string shown_while_compiling(bool quiet, double seconds) {
  testing::internal::CaptureStderr();
  Console(true, quiet).compiling(3, 60, seconds);
  return testing::internal::GetCapturedStderr();
}

TEST(Console, OnlyALongCompileShowsItsProgress) {
  EXPECT_THAT(shown_while_compiling(false, 2.5), testing::HasSubstr("3 of 60 parts after 2.5 s"));
  EXPECT_EQ(shown_while_compiling(false, 0.3), "");
  EXPECT_EQ(shown_while_compiling(true, 2.5), "");
}

}  // namespace
}  // namespace absim::session
