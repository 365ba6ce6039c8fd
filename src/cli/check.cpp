// `absim check`.

#include "cli/commands.h"

#include "cli/summary.h"
#include "codegen/gpu_limits.h"
#include "io/readers/landscape.h"
#include "io/readers/linker.h"
#include "scenario/sweep.h"
#include "support/strings.h"

namespace absim::cli {

namespace {

/// These are no errors, since the interpreter has no such limits.
void note_limits_of_devices(const ir::Program& program, const ir::Bindings& bindings) {
  try {
    const codegen::KernelSource source = codegen::generate(
        program, bindings, {codegen::Shape::Gpu, true}, codegen::Kernels::General);
    for (const std::string& reason : beyond_gpu_limits(program, source))
      fmt::print("{}: note: {}\n", program.source.path, reason);
  } catch (const Error& error) {
    fmt::print("{}: note: only '--reference' can run this model:\n{}\n", program.source.path,
               error.what());
  }
}

scenario::Sweep sweep_of(const CommandLine& line) {
  return {line.settings(), scenario::resolve(line.settings(), line.file).read_model()};
}

}  // namespace

scenario::Scenario inspected_scenario(const CommandLine& line) {
  scenario::Settings settings = line.settings();
  if (scenario::has_sweep(settings)) {
    for (const auto& [key, setting] : sweep_of(line).overrides(0)) settings[key] = setting;
  }
  scenario::Scenario scenario = scenario::resolve(settings, line.file);
  scenario.options.inputs_optional = scenario.model == line.file;
  return scenario;
}

ir::BoundProgram inspected_model(const CommandLine& line) {
  const scenario::Scenario scenario = inspected_scenario(line);
  ir::BoundProgram bound = scenario.load(line.after);
  for (const std::string& warning : bound.warnings()) fmt::print(stderr, "{}\n", warning);
  readers::Linker linker(bound.program, bound.bindings, {});
  int64_t next_id = 0;
  ir::walk_block(bound.program.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Load || !scenario.options.inputs.contains(stmt.text)) return;
    readers::InputFile file = scenario.options.file(stmt.text);
    file.on_note = [](const std::string& text) { fmt::print(stderr, "{}\n", text); };
    if (bound.program.populations[stmt.index].is_place() &&
        readers::read_rasters(bound.program, bound.bindings, stmt.index, file, {}))
      return;
    const int32_t rows = linker.load(stmt.index, file, next_id).slices.total();
    if (!bound.program.populations[stmt.index].is_place()) next_id += rows;
  });
  linker.link(next_id);
  return bound;
}

void check(const CommandLine& line) {
  const auto [program, bindings] = inspected_model(line);
  if (line.quiet) return;
  note_limits_of_devices(program, bindings);
  fmt::print("{}: no errors\n", line.file);
  if (scenario::has_sweep(line.settings())) fmt::print("sweep: {} runs\n", sweep_of(line).runs());
  for (const auto& [name, size] : graph_sizes(bindings.space)) fmt::print("{}: {}\n", name, size);
}

}  // namespace absim::cli
