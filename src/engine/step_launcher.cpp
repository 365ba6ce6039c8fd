#include "engine/step_launcher.h"

#include <algorithm>

#include "engine/agents.h"

namespace absim::engine {
namespace {

using Kind = codegen::Argument::Kind;

constexpr int32_t kLeastOutboxRows = 256;
// A CPU runtime keeps the arrays of a whole work-group on one stack.
constexpr size_t kLargestArraysInGroups = size_t{64} << 10;

}  // namespace

StepLauncher::StepLauncher(Site& site, const Residents& residents, interpreter::Context& context)
    : site_(site),
      processor_(site.processor),
      residents_(residents),
      context_(context),
      layout_(processor_.unit().program),
      globals_(layout_.globals.bytes),
      outbox_rows_(layout_.kernels.size(), kLeastOutboxRows) {
  context.changed_globals.assign(site.model.globals.size(), true);
  // Some runtimes finish compiling only at a kernel's first launch.
  processor_.compiling(static_cast<int>(layout_.kernels.size()), [&](int step) {
    if (processor_.unit().shape != codegen::Shape::Fpga) start(step, nullptr, {}, {});
  });
}

numerics::Shared::Launch StepLauncher::next_launch() {
  serial_ = serial_ % INT32_MAX + 1;
  return {.seed = context_.seed, .timestep = context_.timestep, .serial = serial_};
}

const device::Buffer& StepLauncher::globals() {
  for (const codegen::GlobalLayout::Table& table : layout_.globals.tables) {
    bool has_changed = false;
    for (const auto& member : table.members) {
      has_changed = has_changed || context_.changed_globals[member.first];
      context_.changed_globals[member.first] = false;
    }
    if (has_changed)
      processor_.write(globals_, table.offset, codegen::GlobalLayout::bytes_of(site_.model, table));
  }
  return globals_;
}

const std::vector<device::Buffer>& StepLauncher::empty_outbox(int step, int outbox) {
  const std::vector<ir::ColumnSpec>& columns = site_.model.outboxes[outbox].columns;
  std::vector<device::Buffer>& buffers = outboxes_[{step, outbox}];
  buffers.resize(columns.size());
  for (size_t i = 0; i < columns.size(); ++i)
    fit(buffers[i], size_of(columns[i].type) * columns[i].width * outbox_rows_[step]);
  return buffers;
}

StepLauncher::Results StepLauncher::begin(int step, Store& store) {
  globals();
  next_launch();
  Results results;
  for (const int column : effects(step).writes) results[column] = store.take_spare(column);
  if (effects(step).removes) {
    results[store.state_column()] = store.take_spare(store.state_column());
    processor_.copy(store.state(), results[store.state_column()], 0, store.rows());
  }
  for (const int outbox : effects(step).outboxes) empty_outbox(step, outbox);
  return results;
}

void StepLauncher::launch(int step, const Store& store, const Results& results, const Part& part) {
  if (part.rows.begin == part.rows.end) return;
  site_.on_device("compute_seconds",
                  [&] { processor_.surviving([&] { start(step, &store, results, part); }); });
}

device::Buffer StepLauncher::patterns_for(int step) {
  const codegen::StepKernel& generated = processor_.unit().program.kernels[step];
  if (generated.pattern_radius == 0) return {};
  return dynamic_cast<Agents&>(*residents_[generated.effects.population])
      .patterns(generated.pattern_radius, generated.lanes);
}

void StepLauncher::start(int step, const Store* store, const Results& results, const Part& part) {
  // These come first, since finding them may drop the unit in use.
  const device::Buffer patterns = store == nullptr ? device::Buffer() : patterns_for(step);
  const Unit& unit = processor_.unit();
  const codegen::StepKernel& generated = unit.program.kernels[step];
  const int32_t line = generated.by_lines ? site_.model.space.tile_places() : 1;
  const int32_t rows = (part.rows.end - part.rows.begin) / line;
  const int32_t run = unit.run_length(rows, generated.by_lines ? 1 : 64);
  device::Kernel kernel = unit.steps.kernel(generated.name);
  if (part.describe) {
    kernel.describe = part.describe;
  } else if (store != nullptr) {
    kernel.describe = [code = &site_.model.steps[step], timestep = context_.timestep] {
      return describe(*code, timestep);
    };
  }
  kernel.with(numerics::Shared::Launch{context_.seed, part.first_id, context_.timestep, step,
                                       serial_, part.rows.begin / line, rows, run,
                                       outbox_rows_[step], part.counts ? 1 : 0},
              (part.status != nullptr ? *part.status : site_.status).buffer());
  for (const codegen::Argument& argument : generated.arguments) {
    if (argument.kind == Kind::Index) {
      space::Index index = residents_[argument.index]->index;
      if (site_.territory) index.reach = site_.territory->reach(argument.index);
      kernel.with(index.encode(processor_.real));
    } else if (argument.kind == Kind::Patterns) {
      kernel.with(patterns);
    } else {
      kernel.with(store == nullptr ? device::Buffer()
                                   : buffer_for(argument, step, *store, results, part));
    }
  }
  processor_.launch(kernel, std::max(rows, 1), run,
                    generated.effects.array_bytes > kLargestArraysInGroups, part.deferred);
}

device::Buffer StepLauncher::buffer_for(const codegen::Argument& argument, int step,
                                        const Store& store, const Results& results,
                                        const Part& part) {
  const auto resident = [&]() -> const Resident& { return *residents_[argument.index]; };
  switch (argument.kind) {
    case Kind::Column:
      return (argument.index == effects(step).population ? store : resident().store)
          .column(argument.column);
    case Kind::Result: return results.at(argument.column);
    case Kind::State: return part.state.size() > 0 ? part.state : store.state();
    case Kind::NextState: return results.at(store.state_column());
    case Kind::OwnTiles: return site_.own_tiles;
    case Kind::Globals: return globals_;
    case Kind::Inbox: return part.inbox;
    case Kind::Sent: return part.sent;
    case Kind::Saved: return part.saved;
    case Kind::Starts: return resident().starts;
    case Kind::Tiles: return part.own_only ? resident().own_tiles_only : resident().tiles;
    case Kind::Wanted: return resident().wanted;
    default: return outboxes_.at({step, argument.index})[argument.column];
  }
}

void StepLauncher::fit_outboxes(int step, int32_t rows) {
  int32_t& room = outbox_rows_[step];
  if (rows <= room && rows >= room / 16) return;
  room = static_cast<int32_t>(
      std::clamp<int64_t>(int64_t{rows} + rows / 2, kLeastOutboxRows, INT32_MAX));
}

Mail StepLauncher::read_outboxes(int step, const Report& own, const Report& worst) {
  Mail mail;
  int32_t most = 0;
  for (const int outbox : effects(step).outboxes) {
    if (worst.outbox_rows[outbox] == 0) continue;
    most = std::max(most, worst.outbox_rows[outbox]);
    ir::Table& table = mail[outbox] = ir::empty_table(site_.model.outboxes[outbox].columns);
    table.resize(own.outbox_rows[outbox]);
    for (size_t i = 0; i < table.columns.size(); ++i)
      processor_.start_read(outboxes_.at({step, outbox})[i], 0, table.columns[i].bytes());
  }
  if (most == 0) return mail;
  processor_.finish();
  fit_outboxes(step, most);
  return mail;
}

}  // namespace absim::engine
