// `absim compile`.
#include <filesystem>

#include "cli/commands.h"
#include "codegen/joined_kernels.h"
#include "codegen/library.h"
#include "ir/printer.h"
#include "passes/fold_constants.h"
#include "session/devices.h"
#include "support/text_file.h"

namespace absim::cli {
namespace {

constexpr const char* kBuildScript = R"sh(#!/bin/sh
# Builds model.cl for an FPGA. Run the result with --set dispatch.binary=FILE.
#   ./build.sh amd PLATFORM    makes model.xclbin with Vitis
#   ./build.sh intel BOARD     makes model.aocx with the FPGA SDK for OpenCL
set -eu
cd "$(dirname "$0")"
case "${1:-}" in
amd)
  objects=
  for kernel in $(cat kernels.txt); do
    v++ --compile --target hw --platform "$2" --kernel "$kernel" -o "$kernel.xo" model.cl
    objects="$objects $kernel.xo"
  done
  v++ --link --target hw --platform "$2" -o model.xclbin $objects
  ;;
intel) aoc -board="$2" -o model.aocx model.cl ;;
*) echo "usage: $0 amd PLATFORM | intel BOARD" >&2 && exit 2 ;;
esac
)sh";

std::string kernel_names(const std::string& source) {
  std::string names;
  for (Lines lines(source); lines.next();) {
    constexpr std::string_view kStart = "kernel void ";
    if (!lines.text().starts_with(kStart)) continue;
    const std::string_view rest = lines.text().substr(kStart.size());
    names += std::string(rest.substr(0, rest.find('('))) + "\n";
  }
  return names;
}

std::string built_binary(const CommandLine& line, const scenario::Scenario& scenario,
                         const std::string& source) {
  session::RankResources resources({});
  device::Device device(
      session::choose_devices(scenario, line.shape, {}, resources.cores).front().address,
      *resources.modules);
  return device.build(source).binary();
}

void emit_ir(const CommandLine& line) {
  const auto [program, bindings] = inspected_model(line);
  const std::string text =
      line.specialise ? print(passes::fold_constants(program, bindings)) : print(program);
  if (line.output.empty()) return fmt::print("{}", text);
  make_folder(line.output);
  const std::string path = std::filesystem::path(line.output) / "program.ir";
  write_text_file(path, text);
  if (!line.quiet) fmt::print("wrote {}\n", path);
}

}  // namespace

void compile(const CommandLine& line) {
  namespace fs = std::filesystem;
  if (line.emits_ir) return emit_ir(line);
  const codegen::Shape shape = line.shape.value_or(codegen::Shape::Cpu);
  if (line.output.empty()) throw bad_input("name a folder for the OpenCL C with '-o DIR'");
  if (line.binary && shape != codegen::Shape::Fpga)
    throw bad_input("--binary needs '--shape fpga'");
  const auto [program, bindings] = inspected_model(line);
  const scenario::Scenario scenario = inspected_scenario(line);
  const codegen::KernelSource source = codegen::generate(
      program, bindings,
      {.shape = shape, .distributed = line.distributed, .on_chip_bytes = scenario.on_chip_bytes},
      line.specialise ? codegen::Kernels::Specialised : codegen::Kernels::General);
  const fs::path folder = line.output;
  make_folder(folder);

  const auto write = [&](const char* name, const std::string& text) {
    write_text_file(folder / name, text);
    if (!line.quiet) fmt::print("wrote {}\n", (folder / name).string());
  };
  const std::string include = "#include \"library.h\"\n";
  if (shape != codegen::Shape::Fpga) {
    write("library.h", source.library);
    write("steps.cl", include + source.steps);
    return write("engine.cl", codegen::fixed_program(program.real, shape));
  }
  const codegen::JoinedKernels joined(source);
  write("library.h", joined.library);
  write("model.cl", include + joined.steps);
  write("kernels.txt", kernel_names(joined.steps));
  write("build.sh", kBuildScript);
  fs::permissions(folder / "build.sh", fs::perms::owner_exec, fs::perm_options::add);
  if (line.binary) write("model.bin", built_binary(line, scenario, joined.library + joined.steps));
}

}  // namespace absim::cli
