#include "ir/bindings.h"

#include "ir/evaluate.h"

namespace absim::ir {

int32_t EventTimes::timesteps() const {
  auto count =
      static_cast<int32_t>(std::clamp(first_timestep + (until - origin) / every,
                                      static_cast<double>(first_timestep), INT32_MAX - 1.0));
  while (count < INT32_MAX && end_of(count - 1) < until) ++count;
  return count;
}

Cell Bindings::value_of(const Expr& invariant) const {
  if (invariant->op == Op::Literal) return invariant->value;
  if (invariant->op == Op::Constant) return constants[invariant->index];
  std::array<Cell, 3> operands;
  std::ranges::transform(invariant->operands, operands.begin(),
                         [&](const Expr& operand) { return value_of(operand); });
  return evaluate(*invariant, operands[0], operands[1], operands[2]);
}

std::vector<std::string> BoundProgram::warnings() const {
  std::vector<std::string> all = bindings.warnings;
  all.insert(all.end(), program.warnings.begin(), program.warnings.end());
  return all;
}

Variables::Variables(const Program& program, const Bindings& bindings)
    : seed(bindings.seed), globals(program.globals.size()), changed(globals.size(), true) {
  for (size_t i = 0; i < globals.size(); ++i) {
    if (!program.globals[i].is_constant) globals[i] = bindings.globals[i];
  }
}

}  // namespace absim::ir
