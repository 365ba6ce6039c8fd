#include "engine/unit.h"

#include <cmath>
#include <fstream>
#include <sstream>

#include "codegen/library.h"
#include "support/stopwatch.h"
#include "support/strings.h"

namespace absim::engine {
namespace {

using codegen::Shape;

constexpr int32_t kGpuPartials = 2048;
constexpr int32_t kRunsPerThread = 4;

int32_t divided_up(int64_t count, int64_t by) {
  return static_cast<int32_t>((count + by - 1) / by);
}

device::Program load_binary(device::Device& device, const std::string& path,
                            const std::string& seal) {
  std::ostringstream bytes;
  if (!(bytes << std::ifstream(path, std::ios::binary).rdbuf()))
    throw bad_file(path, 0, "this file is missing or empty");
  device::Program program;
  try {
    program = device.load(bytes.str());
  } catch (const device::Failure&) {
    throw bad_file(path, 0, "this is not a binary for {}", device.description().name);
  }
  if (program.has_kernel(seal)) return program;
  throw bad_file(
      path, 0,
      "this binary was made from another model, or for other params, inputs, ranks or another "
      "version of absim; make it again with 'absim compile --shape fpga'");
}

}  // namespace

Unit::Unit(const UnitChoice& choice, const ir::Model& model, codegen::Target target)
    : device(choice.address),
      shape(choice.shape),
      binary(choice.binary),
      program(codegen::generate(model, target)) {}

// An FPGA holds one program at a time, so that shape has all its kernels in one.
void Unit::build_fixed(ir::Scalar real) {
  if (shape != Shape::Fpga) {
    fixed = device.build(codegen::fixed_program(real));
  } else {
    steps = fixed = binary.empty() ? device.build(program.library + program.steps)
                                   : load_binary(device, binary, program.seal);
  }
}

void Unit::build_steps() {
  if (shape != Shape::Fpga && !program.kernels.empty())
    steps = device.build(program.library + program.steps);
}

double Unit::pace(int32_t items) {
  const device::Buffer sink(items * sizeof(int32_t));
  const int32_t run = run_length(items, 256);
  const auto time = [&](int32_t count) {
    device.finish();
    const Stopwatch watch;
    device.launch(fixed.kernel("pace").with(count, run, sink), divided_up(std::max(count, 1), run),
                  group_size());
    device.finish();
    return watch.seconds();
  };
  time(0);  // compiles
  constexpr double kLongEnough = 0.02;
  double least = time(items);
  for (int round = 0; round < 2 && least < kLongEnough; ++round)
    least = std::min(least, time(items));
  return least;
}

int32_t Unit::run_length(int32_t count, int32_t least) const {
  if (shape != Shape::Cpu) return shape == Shape::Gpu ? 1 : std::max(count, 1);
  const int units = device.description().compute_units;
  const int32_t share = divided_up(std::max(count, 1), units == 1 ? 1 : units * kRunsPerThread);
  return static_cast<int32_t>(
      std::min<int64_t>(int64_t{divided_up(share, least)} * least, INT32_MAX - 255));
}

int32_t Unit::coarse_run_length(int32_t count) const {
  return shape == Shape::Gpu ? std::max(divided_up(count, kGpuPartials), 256)
                             : run_length(count, 16384);
}

std::string Unit::describe() const { return engine::describe(device.description(), shape); }

std::string describe(const device::Description& device, Shape shape) {
  return fmt::format(
      "{}, {} shape, {}", device.name, name_of(shape),
      counted(device.compute_units, device.kind == "cpu" ? "thread" : "compute unit"));
}

}  // namespace absim::engine
