#include "ir/program.h"

#include <fmt/core.h>

namespace absim::ir {

Table empty_table(const std::vector<ColumnSpec>& columns) {
  Table table;
  for (const ColumnSpec& column : columns) table.columns.emplace_back(column.type, column.width);
  return table;
}

Table Population::completed(Table rows) const {
  for (size_t i = rows.columns.size(); i < columns.size(); ++i) {
    const ColumnSpec& spec = columns[i];
    Column column =
        spec.copy_of >= 0 ? rows.columns[spec.copy_of] : Column(spec.type, spec.width, rows.rows());
    rows.columns.push_back(std::move(column));
  }
  return rows;
}

std::string describe(const Program& program, const Fault& fault, const std::string& context) {
  const std::string value = to_text(program.fault_types[fault.kind], fault.value);
  const std::string message = fmt::format(fmt::runtime(program.faults[fault.kind]), value);
  return program.source.annotate(program.locations[fault.location], "error",
                                 fmt::format("{} ({})", message, context));
}

std::string describe(const Step& step, int64_t timestep) {
  if (step.creates) return fmt::format("in function '{}'", step.code.name);
  return fmt::format("in step function '{}', timestep {}", step.code.name, timestep);
}

std::string describe(const Program& program, const Step& step, int64_t timestep, int64_t id) {
  const Population& population = program.populations[step.population];
  const std::string who =
      population.name() + (population.is_place()
                               ? " place " + program.space.graph.identify(static_cast<int32_t>(id))
                               : fmt::format(" agent with id {}", id));
  return describe(step, timestep) + (step.creates ? ", creating " : ", ") + who;
}

}  // namespace absim::ir
