#include "codegen/kernel_source.h"

#include "codegen/cost.h"
#include "codegen/divergence.h"
#include "codegen/kernel_writer.h"
#include "codegen/library.h"
#include "codegen/timesteps.h"
#include "passes/fold_constants.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::codegen {
namespace {

constexpr size_t kLargestLocalArrays = size_t{16} << 20;

bool is_launched(const ir::Program& program, const ir::Step& step, Target target) {
  if (step.is_request) return target.distributed;
  return step.inbox < 0 || program.outboxes[step.inbox].mail.value().fold == ir::Mail::Fold::None;
}

void add_timesteps(const ir::Program& program, Target target, KernelSource& source) {
  source.steps += "\n" + write_timesteps(program, source.kernels, std::nullopt);
  source.on_chip_rows = rows_that_fit(program, target.on_chip_bytes);
  if (!source.on_chip_rows) return;
  target.is_on_chip = true;
  std::vector<StepKernel> kernels = source.kernels;
  for (const int step : fused_steps(program)) {
    kernels[step].name += "_on_chip";
    source.steps +=
        "\n" + write_kernel(program, program.steps[step], target, source.globals, kernels[step]);
  }
  source.steps += "\n" + write_timesteps(program, kernels, source.on_chip_rows);
}

/// The engine plans by the effects and the layout of the `general` program, whatever has been
/// folded away in `program`.
KernelSource write(const ir::Program& general, const ir::Program& program, Target target) {
  KernelSource source{.globals = GlobalLayout(general)};
  Names names;
  std::set<int> widths;
  Extras extras;
  for (size_t index = 0; index < program.steps.size(); ++index) {
    const ir::Step& step = program.steps[index];
    StepKernel kernel{.name = names.fresh("step " + step.code.name),
                      .lanes = choose_width(program, step, target.shape).lanes,
                      .creates = step.creates,
                      .is_launched = is_launched(program, step, target),
                      .effects = analysis::effects_of(general, general.steps[index])};
    if (kernel.effects.array_bytes > kLargestLocalArrays) {
      throw bad_file(program.source.path, 0,
                     "'{}' needs {} of local arrays for each agent; the limit is {}",
                     step.code.name, human_bytes(static_cast<double>(kernel.effects.array_bytes)),
                     human_bytes(kLargestLocalArrays));
    }
    if (kernel.lanes != kByteLanes) widths.insert(kernel.lanes);
    extras.draws_ahead |= target.shape == Shape::Cpu && draws_often(step);
    extras.lane_search |= kernel.lanes > 1 && !lane_searches_in(program, step).empty();
    extras.regrouping |= kernel.lanes > 1 && path_of(program, step) != nullptr;
    source.steps += "\n" + write_kernel(program, step, target, source.globals, kernel);
    source.kernels.push_back(std::move(kernel));
  }
  if (target.shape != Shape::Fpga) {
    source.library = step_library(program.real, program.space, widths, extras);
    return source;
  }
  source.library = fpga_library(program.real, program.space);
  if (!target.distributed && can_fuse(general, source.kernels))
    add_timesteps(program, target, source);
  source.seal = fmt::format("made_from_{:016x}", stable_hash(source.library + source.steps));
  source.steps += fmt::format("\nkernel void {}(global int* unused) {{}}\n", source.seal);
  return source;
}

}  // namespace

KernelSource generate(const ir::Program& program, const ir::Bindings& bindings, Target target,
                      Kernels kernels) {
  if (kernels == Kernels::General && target.shape != Shape::Fpga) {
    constexpr int kMostCopiesInAll = 40;
    int uses = 0;
    for (const ir::Step& step : program.steps)
      uses += step.creates ? 0 : uses_of_large_functions(step.code.body);
    target.is_compact = uses > kMostCopiesInAll;
    return write(program, program, target);
  }
  return write(program, passes::fold_constants(program, bindings), target);
}

}  // namespace absim::codegen
