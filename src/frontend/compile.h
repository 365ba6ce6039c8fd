// From a model's text to its Program, by a list of named passes. No file is read here.
#pragma once

#include <string>
#include <vector>

#include "frontend/sema/static_values.h"

namespace absim::frontend {

struct CompileOptions {
  ir::Scalar real = ir::Scalar::Float64;
  bool wants_colours = false;
  bool wants_calls = false;  // of step functions that `simulate` does not list
  std::string last_pass;     // to stop after, for looking at the IR; empty to run all
};

/// In the order in which they run.
std::vector<std::string> pass_names();

/// Throws an Error that lists every mistake found.
ir::Program compile(Source source, const CompileOptions& options, StaticValues& static_values);

}  // namespace absim::frontend
