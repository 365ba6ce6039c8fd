#include "codegen/library.h"

#include <fmt/core.h>

#include "support/embedded.h"

namespace absim::codegen {
namespace {

std::string files(std::initializer_list<std::string_view> names) {
  std::string text;
  for (const std::string_view name : names) {
    text += fmt::format("\n// ---- {}.cl ----\n{}", name, embedded_file(std::string(name) + ".cl"));
  }
  return text;
}

std::string common(ir::Scalar real) {
  return fmt::format("#define SINGLE {:d}\n", real == ir::Scalar::Float32) +
         files({"prelude", "interface", "search"});
}

}  // namespace

std::string step_library(ir::Scalar real, const ir::Topology& space, const std::set<int>& widths) {
  std::string text =
      fmt::format("#define MAY_WRAP {:d}\n#define MAY_HAVE_DEPTH {:d}\n", space.periodic,
                  space.dimensions == 3) +
      common(real) + "\n#define WIDTH\n" +
      files({"status", "stencil", "events", "operations", "maths", "random", "calls"});
  if (space.has_vertices()) text += files({"graph"});
  for (const int width : widths) {
    if (width == 1) continue;
    text += fmt::format("\n#undef WIDTH\n#define WIDTH {}\n", width) +
            files({"operations", "maths", "random", "calls", "lanes"});
  }
  return text;
}

std::string fixed_program(ir::Scalar real, Shape shape) {
  return (shape == Shape::Gpu ? "#define INTERLEAVED_ROWS\n" : "") + common(real) +
         "\n#define WIDTH\n" +
         files({"operations", "maths", "sort", "rows", "messages", "reduce", "work_groups",
                "patterns", "known_answers"});
}

std::string fpga_library(ir::Scalar real, const ir::Topology& space) {
  return "#define SINGLE_ITEM\n" + step_library(real, space, {}) +
         files({"sort", "rows", "messages", "reduce", "known_answers", "fpga"});
}

}  // namespace absim::codegen
