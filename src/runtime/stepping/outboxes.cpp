#include "runtime/stepping/outboxes.h"

#include <algorithm>

#include "runtime/world/memory_budget.h"

namespace absim::runtime {
namespace {

constexpr int32_t kLeastRows = 256;
// A step that needs more takes so long that a wait costs nothing beside it.
constexpr double kMostTalliedBytes = 256 << 20;

}  // namespace

Outboxes::Outboxes(RankContext& context, const LocalPopulations& populations, Mailboxes& mailboxes,
                   int64_t& next_id)
    : context_(context),
      populations_(populations),
      mailboxes_(mailboxes),
      births_(context, populations, next_id),
      room_(context.program.steps.size(), kLeastRows) {
  const std::vector<codegen::StepKernel>& kernels = context.pool.current().source.kernels;
  for (const codegen::StepKernel& kernel : kernels)
    has_handlers_that_draw_ |= kernel.effects.globals.contains(context.program.deliveries);
  for (const codegen::StepKernel& kernel : kernels) {
    const auto step = static_cast<int>(steps_.size());
    steps_.push_back({kernel.effects, most_if_uncounted(step, kernel.effects)});
    for (const int outbox : kernel.effects.outboxes) {
      if (context.program.outboxes[outbox].mail)
        steps_[step].receivers[outbox] = analysis::receivers_of(context.program, step, outbox);
    }
  }
}

bool Outboxes::is_nearly_full(int step, int32_t rows) const {
  return rows > room_[step] - room_[step] / 4;
}

void Outboxes::fit(int step, int32_t rows) {
  // It grows before it is full, which spares a growing count a second run of the step.
  if (!is_nearly_full(step, rows) && rows >= room_[step] / 16) return;
  room_[step] = static_cast<int32_t>(std::clamp<int64_t>(int64_t{2} * rows, kLeastRows, INT32_MAX));
}

const std::vector<device::Buffer>& Outboxes::empty(int step, int outbox, int share) {
  const std::vector<ir::ColumnSpec>& columns = context_.program.outboxes[outbox].columns;
  std::vector<device::Buffer>& buffers = buffers_[{step, outbox, share}];
  buffers.resize(columns.size());
  for (size_t i = 0; i < columns.size(); ++i)
    runtime::fit(buffers[i], size_of(columns[i].type) * columns[i].width * room_[step]);
  return buffers;
}

void Outboxes::join(int step, int share, const StepReport& before, const StepReport& more) {
  for (const int outbox : steps_[step].effects.outboxes) {
    const size_t first = static_cast<uint32_t>(before.outbox_rows[outbox]);
    const size_t rows = static_cast<uint32_t>(more.outbox_rows[outbox]);
    if (first + rows > static_cast<size_t>(room_[step])) continue;
    const std::vector<ir::ColumnSpec>& columns = context_.program.outboxes[outbox].columns;
    for (int i = 0; i < std::ssize(columns); ++i) {
      const size_t bytes = size_of(columns[i].type) * columns[i].width;
      context_.pool.copy(column(step, outbox, share, i), column(step, outbox, 0, i), first * bytes,
                         rows * bytes);
    }
  }
}

void Outboxes::start_reading(int step, int outbox, int32_t rows, OutboxRows& appended) {
  ir::Table& table = appended[outbox] = ir::empty_table(context_.program.outboxes[outbox].columns);
  table.resize(rows);
  for (int i = 0; i < std::ssize(table.columns); ++i)
    context_.pool.start_read(column(step, outbox, 0, i), 0, table.columns[i].bytes());
}

void Outboxes::post(int step, int outbox, int32_t rows) {
  using Kind = analysis::Receivers::Kind;
  const auto [kind, finder] = steps_[step].receivers.at(outbox);
  Mailboxes::NearbyAt receivers;
  if (kind == Kind::Found) receivers = steps_[finder].migrations;
  if (kind == Kind::Senders) receivers = mailboxes_.senders();
  mailboxes_.post(outbox, buffers_.at({step, outbox, 0}), rows, receivers);
}

bool Outboxes::only_answers(int step) const {
  const OfStep& of = steps_[step];
  return context_.program.steps[step].inbox >= 0 && of.most && of.most->for_row == 0 &&
         of.most->for_message <= 1 && of.receivers.size() == of.effects.outboxes.size();
}

void Outboxes::fit_answers(int step) { fit(step, mailboxes_.count()); }

void Outboxes::deliver_answers(int step, const StepReport& own) {
  steps_[step].migrations = context_.migrations;
  for (const int outbox : steps_[step].effects.outboxes)
    post(step, outbox, own.outbox_rows[outbox]);
}

OutboxRows Outboxes::deliver(int step, const StepReport& own, const StepReport& worst) {
  steps_[step].migrations = context_.migrations;
  OutboxRows appended;
  std::vector<Newborns> newborns;
  int32_t most = 0;
  for (const int outbox : steps_[step].effects.outboxes) {
    if (worst.outbox_rows[outbox] == 0) continue;
    most = std::max(most, worst.outbox_rows[outbox]);
    const ir::Outbox& kind = context_.program.outboxes[outbox];
    const auto rows =
        static_cast<int32_t>(std::min<uint32_t>(own.outbox_rows[outbox], room_[step]));
    if (kind.mail) {
      post(step, outbox, rows);
    } else if (kind.population >= 0) {
      newborns.push_back(
          {outbox, buffers_.at({step, outbox, 0}), rows, {}, worst.outbox_rows[outbox]});
    } else {
      start_reading(step, outbox, rows, appended);
    }
  }
  if (!appended.empty()) context_.pool.finish();
  births_.deliver(steps_[step].effects.population, newborns);
  if (most > 0) fit(step, most);
  return appended;
}

std::optional<analysis::MostAppends> Outboxes::most_if_uncounted(
    int step, const analysis::Effects& effects) const {
  const ir::Program& program = context_.program;
  // A handler is run even if no message turns out to have come. That would change the draws of
  // later handlers, or never end.
  const auto needs_host = [&](int outbox) {
    const ir::Outbox& kind = program.outboxes[outbox];
    if (kind.mail) return has_handlers_that_draw_ || analysis::sends_in_a_cycle(program, step);
    return kind.population < 0 && kind.record < 0;
  };
  if (std::ranges::any_of(effects.outboxes, needs_host)) return std::nullopt;
  return analysis::most_appends(program.steps[step]);
}

bool Outboxes::prepare_tallied(int step) {
  const analysis::Effects& effects = steps_[step].effects;
  const std::optional<analysis::MostAppends>& most = steps_[step].most;
  if (!most || context_.is_distributed() || context_.pool.current().shape != codegen::Shape::Gpu ||
      context_.pool.has_fpga_shape())
    return false;
  if (std::ranges::count(steps_with_records_, step) > 0) read_tallies();
  const double rows = most->for_row * populations_[effects.population]->owned() +
                      (most->for_message > 0 ? most->for_message * mailboxes_.count() : 0);
  double bytes = 0;
  for (const int outbox : effects.outboxes)
    bytes += rows * static_cast<double>(row_bytes(context_.program.outboxes[outbox].columns));
  if (bytes > std::min(kMostTalliedBytes, static_cast<double>(context_.pool.memory()) / 32))
    return false;

  room_[step] = std::max(static_cast<int32_t>(rows), 1);
  for (const int outbox : effects.outboxes) {
    const device::Buffer& first = empty(step, outbox).front();
    // The rows that stay empty are then messages for nobody.
    if (context_.program.outboxes[outbox].mail)
      context_.pool.fill(first, 0, room_[step] * sizeof(int64_t), 0xff);
  }
  return true;
}

void Outboxes::deliver_tallied(int step) {
  const ir::Program& program = context_.program;
  const analysis::Effects& effects = steps_[step].effects;
  has_tallies_ = true;
  if (effects.removes) {
    Agents& agents = populations_.agents(effects.population);
    context_.pool.over("count_deaths", 1, context_.status.buffer(), agents.tally());
    agents.note_removed(0);
  }
  std::vector<Newborns> newborns;
  bool has_records = false;
  for (const int outbox : effects.outboxes) {
    const ir::Outbox& kind = program.outboxes[outbox];
    const std::vector<device::Buffer>& columns = buffers_.at({step, outbox, 0});
    if (kind.mail) {
      mailboxes_.post(outbox, columns, room_[step]);
      continue;
    }
    const device::Buffer& tally = steps_[step].tallies[outbox].buffer;
    context_.pool.over("count_outbox", 1, context_.status.buffer(),
                       static_cast<int32_t>(program.populations.size()) + outbox, tally);
    if (kind.population >= 0) newborns.push_back({outbox, columns, room_[step], tally});
    has_records |= kind.record >= 0;
  }
  births_.deliver(steps_[step].effects.population, newborns);
  if (has_records) steps_with_records_.push_back(step);
}

void Outboxes::read_tallies() {
  if (has_tallies_) read_tallies([&] { context_.pool.finish(); });
}

void Outboxes::read_tallies(const std::function<void()>& wait) {
  context_.sorter.groups.start_reading_crowding();
  if (!std::exchange(has_tallies_, false)) return wait();
  births_.start_reading_next_id();
  for (Agents* agents : populations_.all_agents()) agents->start_reading_tally();
  for (const int step : steps_with_records_) {
    for (auto& [outbox, tally] : steps_[step].tallies)
      context_.pool.start_read(tally.buffer, 0, std::as_writable_bytes(std::span(&tally.read, 1)));
  }
  wait();

  for (const int step : std::exchange(steps_with_records_, {})) {
    OutboxRows& appended = records_.emplace_back();
    for (const auto& [outbox, tally] : steps_[step].tallies) {
      if (context_.program.outboxes[outbox].record >= 0 && tally.read.rows > 0)
        start_reading(step, outbox, tally.read.rows, appended);
    }
  }
  context_.pool.finish();
  for (Agents* agents : populations_.all_agents()) agents->adopt_tally();
}

}  // namespace absim::runtime
