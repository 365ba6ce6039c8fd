#include "runtime/kernels/arithmetic_check.h"

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <random>

#include "runtime/device/cache.h"
#include "support/strings.h"

namespace absim::runtime {
namespace {

constexpr int32_t kCases = 256;
constexpr std::array kOperations = {"fma(a, b, c)", "a * b + c", "(a + b) - b", "a / b", "a / 3",
                                    "sqrt(abs(a))", "floor(a)",  "exp(b)",      "sin(b)"};

/// Three for each case. With c = -(a * b), only a fused multiply-add gives a result other than 0.
template <typename Real>
std::vector<Real> make_operands() {
  std::mt19937_64 random(1);
  const auto draw = [&] {
    return static_cast<Real>(static_cast<double>(random() >> 11) * 0x1p-49 - 8);
  };
  std::vector<Real> operands;
  for (int i = 0; i < kCases; ++i) {
    const Real a = draw() * (i % 8 == 7 ? std::numeric_limits<Real>::min() / 16 : 1);  // subnormal
    const Real b = draw();
    operands.insert(operands.end(), {a, b, i % 2 == 0 ? -(a * b) : draw()});
  }
  return operands;
}

template <typename Real>
std::array<Real, kOperations.size()> right_answers(ir::Scalar real, Real a, Real b, Real c) {
  const auto elementary = [&](ir::Op op) {
    return static_cast<Real>(ir::make(op, {ir::number(real, b)})->value.real());
  };
  return {std::fma(a, b, c),
          a * b + c,
          (a + b) - b,
          a / b,
          a / 3,
          std::sqrt(std::abs(a)),
          std::floor(a),
          elementary(ir::Op::Exp),
          elementary(ir::Op::Sin)};
}

template <typename Real>
std::string check(CompiledDevice& compiled, ir::Scalar real) {
  const std::vector<Real> operands = make_operands<Real>();
  std::vector<Real> answers(kCases * kOperations.size());
  const device::Buffer in(operands.size() * sizeof(Real));
  const device::Buffer out(answers.size() * sizeof(Real));
  const int32_t run = compiled.run_length(kCases, kCases);
  compiled.device.write(in, 0, std::as_bytes(std::span(operands)));
  compiled.device.launch(compiled.fixed.kernel("known_answers").with(kCases, run, in, out),
                         kCases / run, compiled.group_size());
  compiled.device.start_read(out, 0, std::as_writable_bytes(std::span(answers)));
  compiled.device.finish();

  for (size_t i = 0; i < kCases; ++i) {
    const std::span<const Real> abc = std::span(operands).subspan(3 * i, 3);
    const std::array right = right_answers(real, abc[0], abc[1], abc[2]);
    for (size_t k = 0; k < right.size(); ++k) {
      const Real given = answers[i * right.size() + k];
      if (given == right.at(k)) continue;
      return fmt::format("{} gives {} and not {}, for a = {}, b = {} and c = {}", kOperations.at(k),
                         given, right.at(k), abc[0], abc[1], abc[2]);
    }
  }
  return "";
}

/// The file whose existence says that the device has passed.
std::string certificate(const CompiledDevice& compiled) {
  const device::Description& device = compiled.device.description();
  std::string key = join({device.name, device.platform, device.driver, compiled.fixed_text}, "\n");
  // Drivers add these to the options of every build.
  for (const char* name :
       {"POCL_EXTRA_BUILD_FLAGS", "OCLGRIND_BUILD_OPTIONS", "AMD_OCL_BUILD_OPTIONS",
        "AMD_OCL_BUILD_OPTIONS_APPEND", "CLOVER_EXTRA_BUILD_OPTIONS"}) {
    if (const char* options = std::getenv(name)) key += fmt::format("\n{}={}", name, options);
  }
  const std::string folder = device::cache_folder();
  return folder.empty() ? "" : fmt::format("{}/arithmetic-{:016x}", folder, stable_hash(key));
}

}  // namespace

std::string first_wrong_answer(CompiledDevice& compiled, ir::Scalar real) {
  // A prebuilt binary was compiled by another tool than the driver, so it is checked every time.
  const std::string passed = compiled.choice.binary.empty() ? certificate(compiled) : "";
  std::error_code ignored;
  if (std::filesystem::exists(passed, ignored)) return "";
  std::string wrong =
      real == ir::Scalar::Float32 ? check<float>(compiled, real) : check<double>(compiled, real);
  if (wrong.empty()) std::ofstream(passed) << compiled.device.description().name << '\n';
  return wrong;
}

}  // namespace absim::runtime
