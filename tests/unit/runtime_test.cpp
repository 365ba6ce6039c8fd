#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>

#include "numerics/maths.h"
#include "runtime/device/choice.h"
#include "runtime/world/exact_reduction.h"
#include "support/energy.h"
#include "support/error.h"
#include "support/text_file.h"

namespace absim {
namespace {

using Reduction = runtime::ExactReduction::Reduction;

double reduced(Reduction kind, const std::vector<double>& values) {
  runtime::ExactReduction reduction(kind, ir::Scalar::Float64);
  for (const double value : values) reduction.add(ir::Cell::of_real(value));
  return reduction.result(kind, ir::Scalar::Float64).real();
}

TEST(ExactReduction, ASumIsExactAndRoundedOnceToEven) {
  EXPECT_EQ(reduced(Reduction::Sum, {1e308, 1e308, 5e-324, -1e308, -1e308}), 5e-324);
  EXPECT_EQ(reduced(Reduction::Sum, {-0x1p53, -1}), -0x1p53);
  EXPECT_EQ(reduced(Reduction::Sum, {0x1p53, 1, 1e-300}), 0x1p53 + 2);
  EXPECT_EQ(reduced(Reduction::Sum, {1e308, 1e308}), INFINITY);
  EXPECT_TRUE(std::isnan(reduced(Reduction::Sum, {INFINITY, -INFINITY})));
}

TEST(ExactReduction, ExtremesOfNothingAndOfNaN) {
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

std::vector<int> chosen(const device::Request& request) {
  const auto gpu = [](const char* name) {
    return device::Description{.name = name, .kind = "gpu", .rounds_singles_exactly = true};
  };
  const std::vector<device::Description> devices = {{.name = "CPU",
                                                     .kind = "cpu",
                                                     .compute_units = 4,
                                                     .has_doubles = true,
                                                     .rounds_singles_exactly = true},
                                                    gpu("Small GPU"),
                                                    gpu("Other GPU"),
                                                    {.name = "Sloppy card", .kind = "accelerator"}};
  std::vector<int> indices;
  for (const device::Address address : device::choose(devices, request))
    indices.push_back(address.index);
  return indices;
}

TEST(DeviceChoice, TakesAllThatCanDoTheJobAndDealsGpusToTheRanksOfANode) {
  using testing::ElementsAre;
  EXPECT_THAT(chosen({}), ElementsAre(0));
  EXPECT_THAT(chosen({.needs_doubles = false}), ElementsAre(1, 2, 0));
  EXPECT_THAT(chosen({.needs_doubles = false, .node_rank = 3, .node_size = 4}), ElementsAre(2, 0));
  EXPECT_THAT(chosen({.names = {"0", "other"}, .needs_doubles = false}), ElementsAre(0, 2));
  EXPECT_THAT(chosen({.names = {"sloppy", "cpu"}, .needs_doubles = false}), ElementsAre(3));
  EXPECT_THAT(chosen({.cpu_parts = 2}), ElementsAre(0, 0));
  EXPECT_THAT([] { chosen({.names = {"gpu"}}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr(
                  "Small GPU has no double precision; add 'precision = \"single\"'")));
}

TEST(EnergyMeter, AddsUpPackagesAcrossAWrapAndLeavesOutTheirParts) {
  const std::filesystem::path root = testing::TempDir() + "powercap" + std::to_string(getpid());
  const auto set = [&](const char* zone, const char* name, const char* used) {
    std::filesystem::create_directories(root / zone);
    write_text_file(root / zone / "name", name);
    write_text_file(root / zone / "max_energy_range_uj", "10000000");
    write_text_file(root / zone / "energy_uj", used);
  };
  set("intel-rapl:0", "package-0", "9000000");
  set("intel-rapl:0:0", "core", "0");
  EnergyMeter meter(root, "no such library");
  set("intel-rapl:0", "package-0", "2000000");
  set("intel-rapl:0:0", "core", "500000");
  EXPECT_THAT(meter.read(), testing::ElementsAre(testing::Pair("cpu", 3)));
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace absim
