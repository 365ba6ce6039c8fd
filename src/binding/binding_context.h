// What the parts of the binder share while they carry out definitions.
#pragma once

#include <optional>
#include <set>

#include "binding/options.h"
#include "cluster/communicator.h"
#include "ir/bindings.h"

namespace absim::binding {

struct BindingContext {
  const Options& options;
  const cluster::Communicator& ranks;
  const ir::Program* program = nullptr;
  ir::Bindings bindings;
  std::set<std::string> inputs;  // that the model has asked for
  /// The reader that demands certain elements of the environment, and their table.
  std::string elements_key;
  std::string elements_table;

  [[noreturn]] void fail(SourceRange range, const std::string& message,
                         const std::string& hint = "") const;

  /// One component of a setting, of any type of number.
  double number(const ir::Setting& setting, size_t component = 0) const;

  void set_constant(const ir::Expr& result, int64_t value) {
    bindings.constants[result->index] = {value};
  }

  /// Sets a constant or a global, in its own precision.
  void set(const ir::Expr& result, ir::Column values);

  /// Collective. If the global is constant, each node then holds it once, as its first rank has set
  /// it.
  void share(const ir::Expr& result);

  /// The seed of whatever is generated before the run, such as a graph.
  uint64_t graph_seed() const { return options.graph_seed.value_or(options.seed); }

  std::vector<std::string> paths(const std::string& input);

  /// The one file that the scenario names for an input, if any.
  std::optional<readers::InputFile> file(const std::string& input);

  /// One whose notes become the run's warnings.
  readers::InputFile with_notes(readers::InputFile file);
  /// Fails for an input that has no file, unless inputs are optional.
  void report_missing(const std::string& input, SourceRange range) const;
};

}  // namespace absim::binding
