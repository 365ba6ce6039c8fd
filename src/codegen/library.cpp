#include "codegen/library.h"

#include "support/embedded.h"
#include "support/format.h"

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
         files({"prelude", "interface", "search", "bisection"});
}

}  // namespace

std::string step_library(ir::Scalar real, const ir::Topology& space, const std::set<int>& widths,
                         Extras extras) {
  std::string text =
      fmt::format("#define MAY_WRAP {:d}\n#define MAY_HAVE_DEPTH {:d}\n", space.periodic,
                  space.dimensions == 3) +
      common(real) + "\n#define WIDTH\n" +
      files({"status", "stencil", "events", "operations", "maths", "philox", "random", "calls"});
  if (space.has_vertices()) text += files({"graph"});
  for (const int width : widths) {
    if (width == 1) continue;
    text += fmt::format("\n#undef WIDTH\n#define WIDTH {}\n", width) +
            files({"operations", "maths", "philox", "random", "calls", "lanes"});
    if (extras.lane_search) text += files({"lane_search"});
  }
  if (extras.regrouping) text += files({"regrouping"});
  if (!extras.draws_ahead) return text;
  if (!widths.contains(8)) text += "\n#undef WIDTH\n#define WIDTH 8\n" + files({"philox"});
  text += files({"draws_ahead"});
  return text;
}

std::string fixed_program(ir::Scalar real, Shape shape) {
  const bool is_gpu = shape == Shape::Gpu;
  const std::string text = (is_gpu ? "#define GPU_SHAPE\n" : "") + common(real) +
                           "\n#define WIDTH\n" +
                           files({"operations", "maths", "sort", "rows", "messages", "births",
                                  "counts", "reduce", "known_answers"});
  if (!is_gpu) return text + files({"serial_sort", "patterns"});
  return text + files({"work_groups", "radix_sort"}) +
         (real == ir::Scalar::Float64 ? files({"event_lists"}) : "");
}

std::string fpga_library(ir::Scalar real, const ir::Topology& space) {
  return "#define SINGLE_ITEM\n" + step_library(real, space, {}, {}) +
         files({"sort", "serial_sort", "rows", "messages", "births", "reduce", "known_answers",
                "fpga", "fpga_sort"}) +
         "\n#undef COLUMN\n#define COLUMN local\n" + files({"bisection", "fpga_sort"});
}

}  // namespace absim::codegen
