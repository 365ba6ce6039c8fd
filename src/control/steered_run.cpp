#include "control/steered_run.h"

#include "support/strings.h"

namespace absim::control {
namespace {

std::unique_ptr<FileLock> lock_for(const session::Request& request,
                                   const cluster::Communicator& ranks) {
  ranks.together([&] {
    request.resolve();
    if (request.resume && request.result_path.empty())
      throw bad_input("name the result file of the run to resume");
    if (request.reference && ranks.size() > 1)
      throw bad_input("the interpreter runs on a single rank");
  });
  return request.result_path.empty() ? nullptr : session::lock_results(request.result_path, ranks);
}

session::Request for_steering(session::Request request, const FileLock* lock) {
  request.lock = lock;
  request.wants_calls = true;
  return request;
}

}  // namespace

SteeredRun::SteeredRun(session::Request request, CallersRanks& caller)
    : lock_(lock_for(request, caller.ranks)),
      session_(for_steering(std::move(request), lock_.get()), caller.resources, caller.ranks) {}

void SteeredRun::running_model(const std::function<void()>& work) {
  if (has_failed_) throw failure("the run has failed in timestep {}, and cannot go on", timestep());
  has_failed_ = true;
  work();
  has_failed_ = false;
}

bool SteeredRun::step(int64_t count) {
  bool is_whole = true;
  running_model([&] {
    is_whole = session_.advance(
        static_cast<int32_t>(timestep() + std::clamp<int64_t>(count, 0, INT32_MAX - timestep())));
    // Timesteps are queued, and their faults belong to this call.
    session_.keeping_output([&] { simulation_.state().world->synchronise(); });
    if (!is_done() || std::exchange(has_finished_, true)) return;
    session_.finish();
    lock_.reset();
  });
  return is_whole;
}

void SteeredRun::call(const std::string& name) {
  contents_to_change();
  const auto& callable = simulation_.program().callable;
  if (!callable.contains(name)) {
    std::vector<std::string> names;
    for (const auto& entry : callable) names.push_back(entry.first);
    throw bad_input("the model has no step function {}; {}", excerpt(name),
                    alternatives(name, names));
  }
  running_model([&] { session_.keeping_output([&] { simulation_.call(callable.at(name)); }); });
}

std::string SteeredRun::checkpoint() {
  if (has_finished_ || has_failed_)
    throw bad_input("the run has {}, so it can write no more checkpoints",
                    has_failed_ ? "failed" : "finished");
  return session_.write_checkpoint();
}

RunContents& SteeredRun::contents_to_change() {
  if (has_finished_ || has_failed_)
    throw bad_input(
        "the run has {}, so it cannot be changed",
        has_failed_ ? "failed" : fmt::format("finished after {}", counted(timestep(), "timestep")));
  if (simulation_.is_within_timestep())
    throw bad_input("the run was interrupted within a timestep; step it once more first");
  return contents_;
}

}  // namespace absim::control
