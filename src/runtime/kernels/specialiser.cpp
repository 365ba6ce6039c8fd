#include "runtime/kernels/specialiser.h"

#include <algorithm>

#include "codegen/cost.h"
#include "passes/fold_constants.h"

namespace absim::runtime {
namespace {

/// Compiling takes a core from the run, so the rest of the run must save as much. The saving is
/// guessed from the operations that folding removes.
double worthwhile_seconds(const ir::Program& program, const ir::Bindings& bindings) {
  constexpr double kLeastSaving = 0.03;
  constexpr double kSecondsForModule = 0.5;
  constexpr double kSecondsForKernel = 0.25;
  const ir::Program folded = passes::fold_constants(program, bindings);
  double general_cost = 1;
  double folded_cost = 1;
  for (size_t i = 0; i < program.steps.size(); ++i) {
    if (program.steps[i].creates) continue;
    general_cost += static_cast<double>(codegen::cost_of(program.steps[i].code.body));
    folded_cost += static_cast<double>(codegen::cost_of(folded.steps[i].code.body));
  }
  const double compile_seconds =
      kSecondsForModule + kSecondsForKernel * static_cast<double>(program.steps.size());
  return compile_seconds / std::max(1 - folded_cost / general_cost, kLeastSaving);
}

}  // namespace

Specialiser::Specialiser(DevicePool& pool, cluster::Communicator ranks)
    : pool_(pool),
      ranks_(std::move(ranks)),
      is_first_of_node_(ranks_.node().is_root()),
      worthwhile_seconds_(worthwhile_seconds(pool.program, pool.bindings)) {}

Specialiser::~Specialiser() {
  if (helper_) helper_->cancel();
  if (work_.valid()) work_.wait();
}

void Specialiser::update(double seconds_left) {
  if (phase_ == Phase::Waiting && seconds_left >= worthwhile_seconds_) {
    start_compiling();
    phase_ = Phase::Compiling;
  } else if (phase_ == Phase::Compiling) {
    const std::optional<bool> own = helper_ ? outcome() : true;
    std::array<int64_t, 2> any = {own ? 0 : 1, own.value_or(true) ? 0 : 1};
    ranks_.max(any);
    const auto [is_busy, has_failed] = any;
    if (is_busy != 0) return;
    helper_.reset();
    phase_ = has_failed != 0 ? Phase::Over : Phase::Loading;
    if (phase_ == Phase::Loading) work_ = std::async(std::launch::async, [this] { return load(); });
  } else if (phase_ == Phase::Loading) {
    const std::optional<bool> has_loaded = outcome();
    if (!has_loaded) return;
    if (*has_loaded) swap();
    phase_ = Phase::Over;
  }
}

std::optional<bool> Specialiser::outcome() {
  if (work_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return std::nullopt;
  return work_.get();
}

void Specialiser::start_compiling() {
  bool needs_helper = false;
  for (CompiledDevice& compiled : pool_.devices()) {
    if (!compiled.why_dropped.empty() || compiled.shape == codegen::Shape::Fpga) continue;
    codegen::KernelSource source = codegen::generate(pool_.program, pool_.bindings, compiled.target,
                                                     codegen::Kernels::Specialised);

    replacements_.push_back({&compiled, std::move(source)});
    needs_helper = needs_helper || device::shares_compiled_kernels(compiled.device.description());
  }
  if (!needs_helper || !is_first_of_node_) return;
  helper_ = std::make_unique<device::CompileHelper>(pool_.settings().cores.own_and_idle);
  work_ = std::async(std::launch::async, [this] { return compile_in_helper(*helper_); });
}

bool Specialiser::compile_in_helper(const device::CompileHelper& helper) const {
  for (const auto& [compiled, source, unused] : replacements_) {
    if (!device::shares_compiled_kernels(compiled->device.description())) continue;
    for (const CompileJob& job : compiled->step_jobs(source)) {
      // The kernels that create agents have done their work.
      if (job.creates) continue;
      if (!helper.compile(compiled->choice.address.index, source.text(), job.kernel, job.group,
                          compiled->idle_bytes()))
        return false;
    }
  }
  return true;
}

bool Specialiser::load() {
  try {
    for (auto& [compiled, source, steps] : replacements_)
      steps = compiled->device.build_uncached(source.text());
  } catch (const device::Failure&) {
    return false;
  }
  return true;
}

void Specialiser::swap() {
  pool_.finish();
  for (auto& [compiled, source, steps] : replacements_) {
    compiled->source = std::move(source);
    compiled->steps = steps;
    has_swapped_ = true;
  }
}

}  // namespace absim::runtime
