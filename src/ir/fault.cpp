#include "ir/fault.h"

#include <fmt/format.h>

namespace absim::ir {

std::string describe(const Program& program, const Bindings& bindings, const Fault& fault,
                     const std::string& context) {
  const FaultKind& kind = program.faults[fault.kind];
  const std::string limit =
      kind.limit ? to_text(kind.limit->type, bindings.value_of(kind.limit)) : "";
  const std::string message = fmt::format(
      fmt::runtime(kind.message), to_text(kind.type, fault.value), fmt::arg("limit", limit));
  return program.source.annotate(program.locations[fault.location], "error",
                                 fmt::format("{} ({})", message, context));
}

std::string describe(const Step& step, int64_t timestep) {
  if (step.creates) return fmt::format("in function '{}'", step.code.name);
  return fmt::format("in step function '{}', timestep {}", step.code.name, timestep);
}

std::string describe(const Program& program, const Step& step, int64_t timestep,
                     const std::string& which) {
  const Population& population = program.populations[step.population];
  const std::string who =
      population.name() + (population.is_place() ? " place " : " agent ") + which;
  return describe(step, timestep) + (step.creates ? ", creating " : ", ") + who;
}

}  // namespace absim::ir
