// The loop around a step function's body, and how many agents the body takes at a time.
#pragma once

#include <optional>
#include <string>

#include "ir/program.h"

namespace absim::codegen {

enum class Shape {
  Cpu,   // a work-item walks a run of agents, several at a time in vector lanes
  Gpu,   // one work-item for each agent
  Fpga,  // one work-item in all, which can also loop over timesteps
};

inline constexpr std::array kShapes = {Shape::Cpu, Shape::Gpu, Shape::Fpga};

std::string name_of(Shape shape);
std::optional<Shape> shape_named(const std::string& name);

struct Target {
  Shape shape = Shape::Cpu;
  bool distributed = false;  // a lone rank holds every tile, and its kernels need not ask
  bool has_slabs = false;    // a rank holds only a part of each line of the grid
  bool counts = false;       // the neighbours that are visited, for a choice among devices
  bool is_compact = false;   // large functions are called and not copied, which compiles faster
  size_t on_chip_bytes = 0;  // that the fpga shape may fill with columns
  bool is_on_chip = false;   // the columns of this version of a step are in that memory
};

/// More lanes than OpenCL's vectors have. Such a step is written as a plain loop over blocks.
constexpr int kByteLanes = 64;

struct Width {
  int lanes = 1;
  std::string reason;
};

Width choose_width(const ir::Program& program, const ir::Step& step, Shape shape);

}  // namespace absim::codegen
