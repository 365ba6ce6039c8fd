// Carries out a program's prologue for one scenario, which gives the Bindings of a run.
#pragma once

#include "binding/options.h"
#include "cluster/communicator.h"
#include "ir/bindings.h"

namespace absim::binding {

/// Collective. Compiles a model and binds it. Throws an Error on all ranks for any mistake in the
/// model or its inputs. `last_pass` is as in frontend::CompileOptions.
ir::BoundProgram load(const Source& source, const Options& options,
                      const std::string& last_pass = "", const cluster::Communicator& ranks = {});

}  // namespace absim::binding
