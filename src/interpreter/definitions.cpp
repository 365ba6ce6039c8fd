#include "interpreter/definitions.h"

#include "interpreter/interpreter.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::interpreter {

std::vector<ir::Column> evaluate_definition(const ir::Program& program,
                                            const ir::Bindings& bindings,
                                            const ir::Definition& definition) {
  constexpr int64_t kMostIterations = 100'000'000;
  ir::Variables none;
  Context context{program, bindings, none};
  context.iterations_left = kMostIterations;
  Frame frame(context, definition.code);
  try {
    frame.run();
  } catch (const FaultRaised& raised) {
    throw Error(ExitCode::BadInput, describe(program, bindings, raised.fault, "in a constant"));
  } catch (const Exhausted&) {
    throw Error(ExitCode::BadInput,
                program.source.annotate(definition.range, "error",
                                        fmt::format("this constant takes more than {} iterations",
                                                    with_commas(kMostIterations)),
                                        "compute it in main, into a 'global'"));
  }
  std::vector<ir::Column> leaves;
  for (size_t leaf = 0; leaf < definition.values.size(); ++leaf) {
    const int length = definition.type ? definition.type->leaves[leaf].length : 1;
    ir::Column& column = leaves.emplace_back(definition.values[leaf]->type, 1, length);
    for (int i = 0; i < length; ++i) column.set(i, frame.load(*definition.values[leaf], i));
  }
  return leaves;
}

}  // namespace absim::interpreter
