#include "runtime/kernels/compile_jobs.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "runtime/device/compile_helper.h"
#include "support/stopwatch.h"

namespace absim::runtime {
namespace {

using namespace std::chrono_literals;

constexpr int kMostHelpers = 7;

std::vector<std::string> fixed_kernels(const CompiledDevice& compiled, const ir::Program& program) {
  bool sorts = false;
  bool creates = false;
  bool has_patterns = false;
  bool has_births = false;
  for (size_t i = 0; i < program.steps.size(); ++i) {
    const codegen::StepKernel& kernel = compiled.source.kernels[i];
    sorts = sorts || kernel.effects.has_near || kernel.effects.has_on;
    creates = creates || (program.steps[i].creates &&
                          !program.populations[program.steps[i].population].is_place());
    has_patterns = has_patterns || kernel.pattern_radius;
    has_births = has_births || !kernel.effects.born.empty();
  }
  const bool reduces =
      program.conflicts || std::ranges::any_of(program.statistics, [](const ir::Statistic& each) {
        return each.column >= 0 || each.keys >= 0;
      });
  const auto has_mail = [&](bool is_folded) {
    return std::ranges::any_of(program.outboxes, [&](const ir::Outbox& outbox) {
      return outbox.mail && (outbox.mail->fold != ir::Mail::Fold::None) == is_folded;
    });
  };
  const bool migrates = compiled.target.distributed &&
                        std::ranges::any_of(program.populations, &ir::Population::has_position);

  std::vector<std::string> names;
  if (creates) names.emplace_back("number_rows");
  const bool has_groups = compiled.shape == codegen::Shape::Gpu;
  const bool groups = sorts || migrates || has_mail(false);
  const bool numbers_births = has_births && !compiled.target.distributed;
  if (groups) names.insert(names.end(), {has_groups ? "scan_blocks" : "scan_runs", "place_rows"});
  if (groups || numbers_births) names.emplace_back(has_groups ? "rank_rows" : "order_groups");
  if (sorts || migrates) names.emplace_back("count_cells");
  if (sorts || compiled.target.distributed) names.emplace_back("copy_rows");
  if (numbers_births) names.insert(names.end(), {"list_rows", "number_births"});
  if (migrates && program.space.has_vertices()) names.emplace_back("list_on_vertices");
  if (migrates && !program.space.has_vertices())
    names.insert(names.end(), {"count_tiles", "list_boundary"});
  if (reduces) names.emplace_back("reduce");
  if (has_mail(true)) names.emplace_back("fold_messages");
  if (has_mail(false)) names.emplace_back("count_messages");
  if (has_patterns) names.emplace_back("find_patterns");
  return names;
}

/// Hands out each job once. A job for a kernel waits until its module has been built, because two
/// processes that built one module at once could spoil each other's files.
class JobQueue {
 public:
  explicit JobQueue(const std::vector<CompileJob>& jobs)
      : waiting_(jobs.begin(), jobs.end()), total_(jobs.size()) {}

  std::optional<CompileJob> take(bool from_front) {
    std::unique_lock lock(mutex_);
    if (waiting_.empty()) return std::nullopt;
    const bool is_fixed = (from_front ? waiting_.front() : waiting_.back()).is_fixed;
    // Whichever end it stands at, the building of a module goes first, then its kernels in order.
    const auto of_module = [&](const CompileJob& job) { return job.is_fixed == is_fixed; };
    auto next = std::ranges::find_if(
        waiting_, [&](const CompileJob& job) { return of_module(job) && job.kernel.empty(); });
    if (next == waiting_.end()) next = std::ranges::find_if(waiting_, of_module);
    CompileJob job = *next;
    waiting_.erase(next);
    bool& is_building = is_building_[is_fixed ? 1 : 0];
    changed_.wait(lock, [&] { return !is_building || is_cancelled_; });
    is_building = job.kernel.empty();
    return job;
  }

  void finish(const CompileJob& job) {
    const std::scoped_lock lock(mutex_);
    if (job.kernel.empty()) is_building_[job.is_fixed ? 1 : 0] = false;
    ++done_;
    changed_.notify_all();
  }

  void cancel() {
    const std::scoped_lock lock(mutex_);
    waiting_.clear();
    is_cancelled_ = true;
    changed_.notify_all();
  }

  /// The jobs that are done after at most this long, or nothing once the work is over.
  std::optional<size_t> done_after(std::chrono::milliseconds time) {
    std::unique_lock lock(mutex_);
    const bool is_over =
        changed_.wait_for(lock, time, [&] { return done_ == total_ || is_cancelled_; });
    return is_over ? std::nullopt : std::optional(done_);
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<CompileJob> waiting_;
  std::array<bool, 2> is_building_{};
  size_t total_;
  size_t done_ = 0;
  bool is_cancelled_ = false;
};

void feed_helper(JobQueue& queue, const CompiledDevice& compiled, const cluster::Cores& cores) {
  const device::CompileHelper helper(cores.own_and_idle);
  const std::string steps = compiled.source.text();
  while (const std::optional<CompileJob> job = queue.take(false)) {
    const bool works =
        helper.compile(compiled.choice.address.index, job->is_fixed ? compiled.fixed_text : steps,
                       job->kernel, job->group, compiled.idle_bytes());
    queue.finish(*job);
    if (!works) return;
  }
}

/// Starts the helpers once few jobs have been done in a while, and reports the progress.
void supervise(JobQueue& queue, size_t total, const CompiledDevice& compiled,
               const cluster::Cores& cores, const CompileProgress& progress) {
  constexpr size_t kQuickJobs = 4;  // in one interval
  const bool can_help = device::shares_compiled_kernels(compiled.device.description()) &&
                        compiled.shape != codegen::Shape::Fpga;
  size_t wanted =
      can_help ? std::min(cores.threads - 1 + cores.idle / cores.node_size, kMostHelpers) : 0;
  std::vector<std::jthread> feeders;
  size_t before = 0;
  while (const std::optional<size_t> done = queue.done_after(120ms)) {
    const bool is_slow = *done - std::exchange(before, *done) < kQuickJobs;
    try {
      while (is_slow && feeders.size() < std::min(wanted, total - *done - 1))
        feeders.emplace_back([&] { feed_helper(queue, compiled, cores); });
    } catch (const std::system_error&) {
      wanted = 0;  // there is no room for more threads
    }
    progress(*done, total);
  }
}

}  // namespace

std::vector<CompileJob> compile_jobs(const CompiledDevice& compiled, const ir::Program& program) {
  if (compiled.shape == codegen::Shape::Fpga) return {{true}};
  std::vector<CompileJob> jobs = compiled.step_jobs(compiled.source);
  for (const std::string& name : fixed_kernels(compiled, program))
    jobs.push_back({true, name, compiled.group_size()});
  jobs.push_back({true});
  return jobs;
}

void share_with_helpers(CompiledDevice& compiled, const std::vector<CompileJob>& jobs,
                        const cluster::Cores& cores, const CompileProgress& progress) {
  JobQueue queue(jobs);
  const std::jthread supervisor([&] { supervise(queue, jobs.size(), compiled, cores, progress); });
  try {
    while (const std::optional<CompileJob> job = queue.take(true)) {
      compiled.compile(*job);
      queue.finish(*job);
    }
  } catch (...) {
    queue.cancel();
    throw;
  }
}

}  // namespace absim::runtime
