// The things that absim can be asked to do. Each is collective.
#pragma once

#include "cli/command_line.h"
#include "cluster/communicator.h"
#include "ir/bindings.h"
#include "scenario/scenario.h"
#include "support/error.h"

namespace absim::cli {

/// A scenario, or the runs of its sweep.
ExitCode run(const CommandLine& line, const cluster::Communicator& ranks);
void list_devices(const CommandLine& line, const cluster::Communicator& ranks);

ExitCode selftest(const CommandLine& line, const cluster::Communicator& ranks);

// These need one rank only.
void check(const CommandLine& line);
void compile(const CommandLine& line);
void explain(const CommandLine& line);
void start_new(const CommandLine& line);
void inspect(const CommandLine& line);
ExitCode diff(const CommandLine& line);
void export_results(const CommandLine& line);
void report(const CommandLine& line);

/// For looking at a model, which needs no input files unless a scenario promises them.
ir::BoundProgram inspected_model(const CommandLine& line);
scenario::Scenario inspected_scenario(const CommandLine& line);

}  // namespace absim::cli
