// What the user typed.
#pragma once

#include <optional>
#include <string>

#include "codegen/shape.h"
#include "scenario/scenario.h"

namespace absim::cli {

struct CommandLine {
  enum class Command {
    Run,
    Check,
    Explain,
    Devices,
    SelfTest,
    Compile,
    New,
    Inspect,
    Diff,
    Export,
    Report,
    Print
  };

  Command command = Command::Run;
  std::string text;  // for Print: the help or the version
  std::string file;
  std::string other_file;
  scenario::Settings overrides;
  std::string output;
  std::optional<codegen::Shape> shape;
  std::string branch;
  std::string from;
  std::string format;
  std::string after;  // the last pass, for looking at the IR
  double tolerance = 0;
  std::optional<int64_t> task;
  bool resume = false;
  bool reference = false;
  bool distributed = false;
  bool binary = false;
  bool emits_ir = false;
  bool specialise = false;
  bool overwrite = false;
  bool quiet = false;

  /// The file's keys, with the command line's on top.
  scenario::Settings settings() const;
  std::string result_path() const;
};

CommandLine parse_command_line(int argc, const char* const* argv);

}  // namespace absim::cli
