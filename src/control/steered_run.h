// A run that another program steps, reads and changes: what the C++ API and Python share. Every
// member but the accessors is collective. Mistakes are thrown on all ranks, and change nothing.
#pragma once

#include "control/caller.h"
#include "control/run_contents.h"
#include "session/session.h"

namespace absim::control {

class SteeredRun {
 public:
  /// Takes the lock of the request's result file, if it names one.
  SteeredRun(session::Request request, CallersRanks& caller);

  /// Runs `count` timesteps, or fewer if the model is done. After the last, it runs the rest of
  /// main. False if it was interrupted.
  bool step(int64_t count);

  /// Runs one step function now. The timestep stays.
  void call(const std::string& name);

  std::string checkpoint();

  int32_t timestep() const { return simulation_.timestep(); }
  int32_t timesteps() const { return simulation_.timesteps(); }
  bool is_done() const { return simulation_.is_done(); }
  bool has_finished() const { return has_finished_; }

  RunContents& contents() { return contents_; }

  /// The same, once it is sure that the run can still be changed.
  RunContents& contents_to_change();

 private:
  /// After an error in `work`, the run can only be read.
  void running_model(const std::function<void()>& work);

  std::unique_ptr<FileLock> lock_;
  session::Session session_;
  runtime::Simulation& simulation_ = session_.simulation();
  RunContents contents_{simulation_, session_.record_files()};
  bool has_finished_ = false;
  bool has_failed_ = false;
};

}  // namespace absim::control
