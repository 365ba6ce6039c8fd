// What a run must share with a checkpoint to continue from it.
#pragma once

#include "binding/options.h"
#include "cluster/communicator.h"
#include "ir/bindings.h"

namespace absim::checkpoint {

struct Identity {
  Identity() = default;
  Identity(const ir::Program& program, const ir::Bindings& bindings,
           const binding::Options& options, const cluster::Communicator& ranks);

  /// Makes the settings of a checkpoint in format 1 say how its road files were read.
  void migrate_from_first_release();
  bool reads_as_first_release() const;

  std::string model;
  std::string layout;    // lines of "key = value" that give the state its shape
  std::string settings;  // the same for the seed, params and inputs, which a branch may change
};

/// Throws an Error that shows how the two differ, if they do.
void require_same(const Identity& saved, const Identity& now, bool is_branch,
                  const std::string& path);

}  // namespace absim::checkpoint
