// absim inside another program. Link with absim::absim, from find_package(absim).
#pragma once

#include <mpi.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace absim {

/// The files of a run. Each member does what the command's option of that name does.
struct Files {
  std::string output;  // the result file; without one, there are no snapshots and no checkpoints
  bool resume = false;
  bool overwrite = false;
  std::string branch;
};

/// One run of a scenario. Every rank of the communicator makes the
/// same calls in the same order. Errors are thrown as std::runtime_error, with the text that the
/// command would print.
class Simulation {
 public:
  /// Loads a scenario or a model, and runs its `main` up to `simulate`. MPI must have been started.
  /// `settings` are as for --set, such as {"params.size", "64"}.
  Simulation(const std::string& path, MPI_Comm ranks,
             const std::map<std::string, std::string>& settings = {});
  /// The same with results and checkpoints, as the scenario's [output] and [checkpoint] ask. The
  /// result file is complete once `step` has run the last timestep.
  Simulation(const std::string& path, MPI_Comm ranks,
             const std::map<std::string, std::string>& settings, const Files& files);

  /// Must come before MPI_Finalize.
  ~Simulation();
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  /// Runs `count` timesteps, or fewer if the model is done. After the last, runs the rest of
  /// `main`.
  void step(int count = 1);

  /// Runs one step function now, whether or not `simulate` lists it. The timestep stays.
  void call(const std::string& step_function);

  /// Writes a checkpoint now, and returns its path. The run must have a result file.
  std::string checkpoint();

  int timestep() const;
  bool is_done() const;

  // Every rank gets all the rows, in ascending id. A vector or array gives its numbers in turn.
  std::vector<std::int64_t> ids(const std::string& type);
  std::vector<double> member(const std::string& type, const std::string& name);
  /// For a member that is a bool, int or long. `member` throws for a long that a double would
  /// round, as do `series` and `global`.
  std::vector<std::int64_t> integer_member(const std::string& type, const std::string& name);
  std::vector<double> series(const std::string& name) const;
  std::vector<std::int64_t> integer_series(const std::string& name) const;

  // The same for the rows that this rank owns, without gathering the others.
  std::vector<std::int64_t> own_ids(const std::string& type);
  std::vector<double> own_member(const std::string& type, const std::string& name);

  // These take numbers as `member` and `own_member` give them, and throw for one that the member
  // cannot hold.
  void set_member(const std::string& type, const std::string& name,
                  const std::vector<double>& values);
  void set_integer_member(const std::string& type, const std::string& name,
                          const std::vector<std::int64_t>& values);
  void set_own_member(const std::string& type, const std::string& name,
                      const std::vector<double>& values);

  /// Every rank gives the same new agents, as the numbers of each member. A member with a default
  /// may be left out. Returns their ids.
  std::vector<std::int64_t> add(const std::string& type,
                                const std::map<std::string, std::vector<double>>& members);

  /// Removes the agents that any rank names.
  void remove(const std::string& type, const std::vector<std::int64_t>& ids);

  // For a `global` of the model. A part of a vector or struct is named as in "wind.x".
  std::vector<double> global(const std::string& name) const;
  void set_global(const std::string& name, const std::vector<double>& values);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace absim
