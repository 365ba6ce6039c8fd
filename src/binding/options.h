// What a scenario says about a model's params and inputs.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/readers/input_file.h"
#include "ir/column.h"

namespace absim::binding {

struct Setting {
  std::string text;
  std::string origin = "absim";  // "FILE:LINE" if it was written in a file
};

struct Input {
  std::vector<std::string> paths;
  std::string origin = "absim";
};

/// The keys under [read.NAME].
struct Reading {
  std::map<std::string, std::string> keys;
  std::string origin = "absim";
};

struct Options {
  std::map<std::string, Setting> params;
  std::map<std::string, Input> inputs;
  std::map<std::string, Reading> readings;
  ir::Scalar real = ir::Scalar::Float64;
  uint64_t seed = 0;
  std::optional<uint64_t> graph_seed;  // of a generated graph, if it is not `seed`

  /// For looking at a model without running it: inputs that have no file get a stand-in.
  bool inputs_optional = false;
  bool wants_colours = false;
  bool wants_calls = false;  // as in frontend::CompileOptions
  readers::InputCache* cache = nullptr;
  std::string partition;             // the path of one to use
  bool is_of_first_release = false;  // as in ReaderRequest
  /// Told what is being done, such as "reading edges.txt", before each part that may take long.
  std::function<void(const std::string&)> on_progress = [](const std::string& /*doing*/) {};

  /// Of an input that has been given one.
  readers::InputFile file(const std::string& name) const {
    readers::InputFile file{inputs.at(name).paths.at(0), name};
    if (readings.contains(name)) file.keys = readings.at(name).keys;
    file.cache = cache;
    return file;
  }
};

}  // namespace absim::binding
