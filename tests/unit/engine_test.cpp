#include <gmock/gmock.h>

#include "device/choice.h"
#include "engine/tally.h"
#include "numerics/maths.h"
#include "support/error.h"

namespace absim {
namespace {

using Reduction = engine::Tally::Reduction;

double reduced(Reduction reduction, const std::vector<double>& values) {
  engine::Tally tally(reduction, ir::Scalar::Float64);
  for (const double value : values) tally.add(ir::Cell::of_real(value));
  tally.join({});
  return tally.result(ir::Scalar::Float64).real();
}

TEST(Tally, ASumIsExactAndRoundedOnceToEven) {
  EXPECT_EQ(reduced(Reduction::Sum, {1e308, 1e308, 5e-324, -1e308, -1e308}), 5e-324);
  EXPECT_EQ(reduced(Reduction::Sum, {-0x1p53, -1}), -0x1p53);
  EXPECT_EQ(reduced(Reduction::Sum, {0x1p53, 1, 1e-300}), 0x1p53 + 2);
  EXPECT_EQ(reduced(Reduction::Sum, {1e308, 1e308}), INFINITY);
  EXPECT_TRUE(std::isnan(reduced(Reduction::Sum, {INFINITY, -INFINITY})));
}

TEST(Tally, ExtremesOfNothingAndOfNaN) {
  EXPECT_EQ(reduced(Reduction::Min, {}), INFINITY);
  EXPECT_EQ(reduced(Reduction::Max, {-3, -2, -7}), -2);
  EXPECT_TRUE(std::isnan(reduced(Reduction::Min, {1, NAN, 0})));
}

// The known answers of Random123 for ten rounds.
TEST(Philox, GivesThePublishedWords) {
  EXPECT_EQ(numerics::Binary64::philox(0, 0, 0, 0, 0), 0x6627e8d5e169c58dULL);
  EXPECT_EQ(numerics::Binary64::philox(0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344,
                                       0x299f31d0a4093822),
            0xd16cfe0994fdccebULL);
}

TEST(Wraparound, StaysBelowItsBound) { EXPECT_EQ(numerics::Binary64::wraparound(-1e-17, 10), 0); }

TEST(DeviceChoice, PrefersGpusThatCanDoTheJobAndSharesThemOut) {
  const std::vector<device::Description> devices = {
      {.name = "CPU", .kind = "cpu", .has_doubles = true},
      {.name = "Small GPU", .kind = "gpu"},
      {.name = "Other GPU", .kind = "gpu"}};
  EXPECT_EQ(device::choose(devices, "", true, 0), 0);
  EXPECT_EQ(device::choose(devices, "", false, 0), 1);
  EXPECT_EQ(device::choose(devices, "", false, 3), 2);
  EXPECT_THAT([&] { device::choose(devices, "gpu", true, 0); },
              testing::ThrowsMessage<Error>(testing::HasSubstr(
                  "Small GPU has no double precision; add 'precision = \"single\"'")));
}

}  // namespace
}  // namespace absim
