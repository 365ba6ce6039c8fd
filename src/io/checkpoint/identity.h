// What decides the results of a run. Resuming and branching compare it with that of a checkpoint,
// and a sweep with that of each finished run.
#pragma once

#include <optional>
#include <string>

#include "binding/options.h"
#include "cluster/communicator.h"
#include "io/checkpoint/input_checksums.h"
#include "io/results/hdf5_file.h"
#include "ir/bindings.h"

namespace absim::checkpoint {

/// What a run has been asked for, beside its model and its Options.
struct Plan {
  std::optional<int32_t> timesteps;  // in place of the model's own number
  int32_t output_every = 0;
  std::string branch;  // the checkpoint or result that it starts from, if any
};

class Identity {
 public:
  /// Collective. Only the first rank reads any file.
  Identity(const ir::BoundProgram& bound, const binding::Options& options, const Plan& plan,
           InputChecksums& checksums, const cluster::Communicator& ranks);

  static Identity of_checkpoint(const results::Hdf5File& file);
  void write_to_checkpoint(results::Hdf5File& file) const;

  /// Throws an Error that shows how this run differs from the `saved` one, if that matters. Then
  /// takes over where the saved run had branched from, unless this is a new branch.
  void continue_from(const Identity& saved, bool is_branch, const ir::Program& program,
                     const std::string& path);

  const std::string& model() const { return model_; }
  bool is_branch() const { return !origin_.empty(); }

  /// The seed of the generated graphs and roads, if the run has any and has kept it.
  std::optional<uint64_t> graph_seed() const;

  /// True if the first release began the run, and so has read its road files in its own way.
  bool reads_as_first_release() const;

 private:
  Identity() = default;

  std::string model_;
  std::string layout_;    // lines of "key = value" that give the state its meaning
  std::string settings_;  // the same for the seed, params and inputs, which a branch may change
  std::string origin_;    // of a branch: the checksum of the checkpoint that it began from
  int64_t version_ = 0;   // of the checkpoint's format
};

/// By which a scenario can name a model's text.
std::string checksum_of_model(const std::string& text);

// A result file keeps its identity in a form that can be checked without compiling the model or
// parsing an input. `files` are those that a reader has found by itself, such as SUMO's includes.

/// Lines of "key = value" that are equal for two runs with the same results, but for their length.
std::string describe_request(const std::string& model, const binding::Options& options,
                             const Plan& plan, const std::vector<std::string>& files,
                             InputChecksums& checksums);

/// True if the `result`, which has an identity, is that of this request.
bool is_result_of(const results::Hdf5File& result, const std::string& model,
                  const binding::Options& options, const Plan& plan, InputChecksums& checksums);

}  // namespace absim::checkpoint
