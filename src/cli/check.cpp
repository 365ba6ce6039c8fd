// `absim check` and `absim compile`.
#include <filesystem>

#include "cli/commands.h"
#include "codegen/library.h"
#include "codegen/program.h"
#include "engine/loading.h"
#include "scenario/sweep.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::cli {

ir::Model inspected_model(const CommandLine& line) {
  scenario::Settings settings = line.settings();
  for (const auto& [key, setting] : scenario::Sweep(settings).overrides(0)) settings[key] = setting;
  scenario::Scenario scenario = scenario::resolve(settings, line.file);
  scenario.options.inputs_optional = scenario.model == line.file;
  ir::Model model = scenario.load_model();
  for (const std::string& warning : model.warnings) fmt::print(stderr, "{}\n", warning);
  ir::walk_block(model.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Load || !scenario.options.inputs.contains(stmt.text)) return;
    engine::load_rows(model, stmt.index, scenario.options.inputs[stmt.text].text);
  });
  return model;
}

void check(const CommandLine& line) {
  const ir::Model model = inspected_model(line);
  if (line.quiet) return;
  fmt::print("{}: no errors\n", line.file);
  if (const scenario::Sweep sweep(line.settings()); sweep.is_wanted())
    fmt::print("sweep: {} runs\n", sweep.runs());
  const ir::Graph& graph = model.space.graph;
  if (graph.vertices() > 0)
    fmt::print("graph: {} vertices, {} edges\n", with_commas(graph.vertices()),
               with_commas(graph.edges()));
}

void compile(const CommandLine& line) {
  if (line.output.empty()) throw bad_input("name a folder for the OpenCL C with '-o DIR'");
  const ir::Model model = inspected_model(line);
  const codegen::Program program =
      codegen::generate(model, {line.shape.value_or(codegen::Shape::Cpu)});
  const std::filesystem::path folder = line.output;
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw bad_file(line.output, 0, "cannot make this folder: {}", error.message());
  write_text_file(folder / "steps.cl", "#include \"library.h\"\n" + program.steps);
  write_text_file(folder / "library.h", program.library);
  write_text_file(folder / "engine.cl", codegen::fixed_program(model.real));
  if (!line.quiet) fmt::print("wrote steps.cl, library.h and engine.cl to {}\n", line.output);
}

}  // namespace absim::cli
