// Everything that says what to run, checked and with its paths resolved.
#pragma once

#include <optional>

#include "binding/options.h"
#include "cluster/communicator.h"
#include "ir/bindings.h"
#include "runtime/dispatch/settings.h"
#include "scenario/settings.h"

namespace absim::scenario {

struct Scenario {
  std::string model;
  std::optional<std::string> model_text;  // if it is not in a file; `model` then only names it
  binding::Options options;
  std::optional<int32_t> timesteps;
  int32_t output_every = 0;
  bool output_ranks = false;
  int compression = 0;  // gzip's level, or 0 for none
  // Where to save the graph and its partition, if anywhere.
  std::string saved_graph;
  std::string saved_partition;
  int32_t checkpoint_every = 0;
  double checkpoint_minutes = 0;
  std::vector<std::string> earlier_models;  // checksums of texts that a resumed run may keep
  double balance_threshold = 0.1;
  dispatch::Settings dispatch;
  std::vector<std::string> devices;  // numbers, kinds or parts of names; empty for all
  int32_t subdevices = 1;
  std::string binary;
  size_t on_chip_bytes = size_t{192} << 10;
  bool allows_inexact = false;
  std::string specialise = "auto";

  Source read_model() const;

  /// Collective. Reads the model, compiles it, and binds it to the params and inputs.
  ir::BoundProgram load(const std::string& last_pass = "",
                        const cluster::Communicator& ranks = {}) const;

  /// A scenario file that repeats this run, with every param spelled out.
  std::string to_toml(const ir::Bindings& bindings, int32_t timesteps_run) const;
};

/// The keys of a scenario file, or for a bare model just the one that names it.
Settings settings_of(const std::string& path);

/// `path` is blamed if no model is named.
Scenario resolve(const Settings& settings, const std::string& path);

}  // namespace absim::scenario
