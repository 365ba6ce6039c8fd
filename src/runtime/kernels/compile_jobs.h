// Compiles a device's kernels before a run, on all the cores that the rank may use.
#pragma once

#include <functional>

#include "cluster/cores.h"
#include "runtime/kernels/compiled_device.h"

namespace absim::runtime {

/// Called from another thread a few times a second, with the jobs done and the jobs in all.
using CompileProgress = std::function<void(size_t done, size_t total)>;

/// The jobs of the steps; then those of the fixed kernels that the program is sure to need, and
/// last the building of their module. Any other fixed kernel is compiled when it is first used.
std::vector<CompileJob> compile_jobs(const CompiledDevice& compiled, const ir::Program& program);

/// This process takes jobs from the front. If they prove slow, which they are not when they are in
/// the cache, helper processes take jobs from the back. What a helper has compiled is left in the
/// cache, for CompiledDevice::compile to find.
void share_with_helpers(CompiledDevice& compiled, const std::vector<CompileJob>& jobs,
                        const cluster::Cores& cores, const CompileProgress& progress);

}  // namespace absim::runtime
