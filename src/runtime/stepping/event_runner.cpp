#include "runtime/stepping/event_runner.h"

#include "cluster/metrics.h"
#include "ir/message_layout.h"
#include "runtime/stepping/device_engine.h"

namespace absim::runtime {

EventRunner::EventRunner(RankContext& context, Places& places, StepLauncher& launcher,
                         Outboxes& outboxes, const dispatch::Settings& settings, dispatch::Log& log)
    : context_(context),
      places_(places),
      effects_(launcher.effects(context.program.events.value_or(ir::Events()).step)),
      handlers_(context, places, launcher, outboxes),
      exchange_(handlers_.exchange) {
  std::vector<std::string> engines = {"conservative", "optimistic"};
  if (exchange_.times.lookahead == 0) std::swap(engines[0], engines[1]);
  if (!settings.engine.empty()) engines = {settings.engine};
  if (settings.policy != "leader") engines.resize(1);
  for (const std::string& engine : engines) add_contestants(engine, settings);

  std::vector<std::string> names;
  for (const Contestant& each : contestants_)
    names.push_back(
        fmt::format("{} {}{}", each.engine_name, each.device, each.has_lists ? " with lists" : ""));
  contest_.emplace(names, settings.epoch_seconds, log);
}

// All ranks change over together, so those with fewer devices use theirs again.
void EventRunner::add_contestants(const std::string& engine, const dispatch::Settings& settings) {
  const std::deque<CompiledDevice>& devices = context_.pool.devices();
  int64_t count = settings.policy == "static" ? 1 : std::ssize(devices);
  context_.ranks.max({&count, 1});
  for (int number = 0; number < count; ++number) {
    const int device = number % static_cast<int>(devices.size());
    const bool is_gpu = !context_.ranks.any(devices[device].shape != codegen::Shape::Gpu);
    if (!is_gpu && settings.event_lists == "device" && number == 0)
      throw CollectiveError(ExitCode::BadInput,
                            bad_input("'dispatch.event_lists = \"device\"' needs the gpu shape on "
                                      "every rank; add '--shape gpu'")
                                .what());
    const bool may_have_lists = is_gpu && settings.event_lists != "host";
    const bool may_have_queue =
        !may_have_lists || (settings.policy == "leader" && settings.event_lists.empty());
    for (const bool has_lists : {true, false}) {
      if (!(has_lists ? may_have_lists : may_have_queue)) continue;
      std::unique_ptr<events::Engine>& made = engines_[{engine, has_lists}];
      if (!made && has_lists)
        made = std::make_unique<DeviceEngine>(exchange_, lists_, engine == "optimistic");
      if (!made)
        made = (engine == "optimistic" ? events::make_optimistic
                                       : events::make_conservative)(exchange_);
      contestants_.push_back({engine, device, has_lists, made.get()});
    }
  }
}

void EventRunner::post(const events::Batch& events) {
  exchange_.post(events);
  hand_to(runner_);
}

events::Batch EventRunner::pending() const {
  if (!lists_) return exchange_.queue.all();
  events::Queue queue(message_words(context_.program));
  lists_->copy_to(queue);
  return queue.all();
}

int64_t EventRunner::pending_count() const {
  return std::max(exchange_.pending_count(), lists_ ? lists_->size() : 0);
}

void EventRunner::move_events_to_host() {
  if (!lists_) return;
  lists_->copy_to(exchange_.queue);
  if (context_.is_distributed()) lists_->report_loads();
  lists_.reset();
}

void EventRunner::hand_to(int contestant) {
  if (std::exchange(runner_, contestant) != contestant) ++context_.metrics["hand_overs"];
  context_.pool.use(contestants_[contestant].device);
  if (!contestants_[contestant].has_lists) return move_events_to_host();
  if (!lists_) lists_ = std::make_unique<EventLists>(context_, places_, handlers_);
  if (exchange_.queue.size() > 0)
    lists_->add(
        std::exchange(exchange_.queue, events::Queue(message_words(context_.program))).all());
}

void EventRunner::move_places(const std::function<void()>& repartition) {
  move_events_to_host();
  const events::Batch events =
      std::exchange(exchange_.queue, events::Queue(message_words(context_.program))).all();
  places_.events_handled.resize(places_.owned());
  repartition();
  places_.events_handled.clear();
  post(events);
}

// Each needs a core for its thread, if its device takes none.
bool EventRunner::can_follow_beside(const Contestant& follower, const Contestant& leader) const {
  const auto cores = [&](const Contestant& of) {
    const device::Description& device = context_.pool.devices()[of.device].device.description();
    return device.kind == "cpu" ? device.compute_units : 1;
  };
  return !context_.is_distributed() && follower.device != leader.device &&
         context_.pool.devices()[follower.device].why_dropped.empty() &&
         cores(follower) + cores(leader) <= context_.pool.cores();
}

void EventRunner::start_follower(const Contestant& follower, double from, double to) {
  std::unique_ptr<DevicePool>& pool = followers_pools_[follower.device];
  if (!pool) pool = context_.pool.duplicate(follower.device);
  dispatch::Contest& contest = contest_.value();
  const double start = context_.pool.now();
  Follower::Snapshot snapshot{context_.variables, effects_.population,
                              places_.collect(places_.store.state_column()), pending(), from};
  contest.note_overhead(context_.pool.now() - start);
  const dispatch::Settings settings{.policy = "static",
                                    .engine = follower.engine_name,
                                    .event_lists = follower.has_lists ? "device" : "host"};
  follower_.emplace(*pool, settings, std::move(snapshot), to, contest.seconds_to_report());
  ++context_.metrics["follower_runs"];
}

double EventRunner::run(double from, double to, double seconds) {
  dispatch::Contest& contest = contest_.value();
  const Contestant& challenger = contestants_[contest.runner()];
  if (!follower_ && can_follow_beside(challenger, contestants_[contest.leader()]))
    start_follower(challenger, from, to);
  const double handing_over = context_.pool.now();
  const bool changes = runner_ != (follower_ ? contest.leader() : contest.runner());
  hand_to(follower_ ? contest.leader() : contest.runner());
  context_.status.reset();
  if (changes)
    contest.note_overhead(cluster::slowest(context_.ranks, context_.pool.now() - handing_over));

  const auto elsewhere = [&] {
    return context_.ranks.message_counts().wait_seconds + context_.compute_seconds() +
           context_.metrics["index_seconds"];
  };
  const bool is_contested = contestants_.size() > 1;
  const double start = context_.pool.now();
  const double elsewhere_before = elsewhere();
  const double reached = contestants_[runner_].engine->advance(
      to, is_contested ? std::min(contest.seconds_to_report(), seconds) : seconds);
  const double taken = context_.pool.now() - start;
  host_seconds_ += taken - (elsewhere() - elsewhere_before);

  if (!follower_) {
    if (is_contested) contest.report(reached - from, cluster::slowest(context_.ranks, taken));
  } else if (const std::optional<Follower::Speeds> speeds = follower_->compare(reached, taken)) {
    follower_.reset();
    contest.report_beside(speeds->follower, speeds->leader);
  }
  return reached;
}

EventProgress EventRunner::advance(double from, double to, double seconds) {
  if (from < to) from = run(from, to, seconds);
  if (from >= to) exchange_.end_interval();
  places_.note_written(effects_.writes);
  context_.metrics["events"] = static_cast<double>(exchange_.counts.committed);
  context_.metrics["events_undone"] = static_cast<double>(exchange_.counts.undone);
  context_.metrics["event_rounds"] = static_cast<double>(exchange_.counts.rounds);
  for (const char* name : {"hand_overs", "follower_runs"}) context_.metrics[name] += 0;

  OutboxRows appended = std::exchange(exchange_.records, {});
  for (const int outbox : effects_.outboxes) {
    const ir::Outbox& kind = context_.program.outboxes[outbox];
    if (kind.record >= 0) appended.try_emplace(outbox, ir::empty_table(kind.columns));
  }
  return {from, std::move(appended)};
}

}  // namespace absim::runtime
