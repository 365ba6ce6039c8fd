// What a scenario tells the checker. Params and inputs are folded into the model as constants.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ir/column.h"

namespace absim::checker {

struct Setting {
  std::string text;
  std::string origin = "absim";  // "FILE:LINE" if it was written in a file
};

struct Input {
  std::vector<std::string> paths;
  std::string origin = "absim";
};

struct Options {
  std::map<std::string, Setting> params;
  std::map<std::string, Input> inputs;
  ir::Scalar real = ir::Scalar::Float64;
  uint64_t seed = 0;
  std::optional<uint64_t> graph_seed;  // of a generated graph, if it is not `seed`

  /// For looking at a model without running it: inputs that have no file get a stand-in.
  bool inputs_optional = false;
  bool wants_colours = false;
};

}  // namespace absim::checker
