#include "engine/step_launcher.h"

#include <algorithm>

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
      program_(codegen::generate(site.model, {processor_.shape, site.is_distributed()})),
      globals_(processor_.device.allocate(program_.globals.bytes)),
      outbox_rows_(program_.kernels.size(), kLeastOutboxRows) {
  for (const ir::Outbox& outbox : site.model.outboxes)
    outboxes_.emplace_back(outbox.columns.size());
  context.changed_globals.assign(site.model.globals.size(), true);
  if (program_.kernels.empty()) return;
  processor_.compiling([&] {
    compiled_ = processor_.device.build(program_.library + program_.steps);
    // Some runtimes finish compiling only at a kernel's first launch.
    for (int step = 0; step < std::ssize(program_.kernels); ++step)
      start(step, {}, nullptr, {}, false);
  });
}

void StepLauncher::upload_globals() {
  for (const auto& [global, offset] : program_.globals.offsets) {
    if (!context_.changed_globals[global]) continue;
    context_.changed_globals[global] = false;
    processor_.device.write(globals_, offset, site_.model.globals[global].values.bytes());
  }
}

StepLauncher::Results StepLauncher::begin(int step, Store& store) {
  upload_globals();
  Results results;
  for (const int column : effects(step).writes) results[column] = store.take_spare(column);
  if (effects(step).removes) {
    results[store.state_column()] = store.take_spare(store.state_column());
    processor_.device.copy(store.state(), results[store.state_column()], 0, store.rows());
  }
  for (const int outbox : effects(step).outboxes) {
    for (size_t column = 0; column < outboxes_[outbox].size(); ++column) {
      const ir::ColumnSpec& spec = site_.model.outboxes[outbox].columns[column];
      processor_.fit(outboxes_[outbox][column],
                     size_of(spec.type) * spec.width * outbox_rows_[step]);
    }
  }
  serial_ = serial_ % INT32_MAX + 1;
  return results;
}

void StepLauncher::launch(int step, const Store& store, const Results& results, Range rows,
                          bool own_only, int64_t first_id) {
  if (rows.begin == rows.end) return;
  const int32_t unit = program_.kernels[step].by_lines ? site_.model.space.tile_places() : 1;
  site_.on_device("compute_seconds", [&] {
    start(step,
          {context_.seed, first_id, context_.timestep, step, serial_, rows.begin / unit,
           (rows.end - rows.begin) / unit, 0, outbox_rows_[step]},
          &store, results, own_only);
  });
}

void StepLauncher::start(int step, numerics::Shared::Launch launch, const Store* store,
                         const Results& results, bool own_only) {
  const codegen::StepKernel& generated = program_.kernels[step];

  launch.run = processor_.run_length(launch.rows, generated.by_lines ? 1 : 64);

  device::Kernel kernel = compiled_.kernel(generated.name);
  kernel.with(launch, site_.status.buffer());
  for (const codegen::Argument& argument : generated.arguments) {
    if (argument.kind == Kind::Index) {
      space::Index index = residents_[argument.index]->index;
      if (site_.territory) index.reach = site_.territory->reach(argument.index);
      kernel.with(index.encode(processor_.real));
    } else if (argument.kind == Kind::Tiles && own_only) {
      kernel.with(residents_[argument.index]->own_tiles_only);
    } else {
      kernel.with(store == nullptr
                      ? device::Buffer()
                      : buffer_for(argument, generated.effects.population, *store, results));
    }
  }
  processor_.launch(kernel, std::max(launch.rows, 1), launch.run,
                    generated.effects.array_bytes > kLargestArraysInGroups);
}

device::Buffer StepLauncher::buffer_for(const codegen::Argument& argument, int population,
                                        const Store& store, const Results& results) {
  switch (argument.kind) {
    case Kind::Column:
      return (argument.index == population ? store : residents_[argument.index]->store)
          .column(argument.column);
    case Kind::Result: return results.at(argument.column);
    case Kind::State: return store.state();
    case Kind::NextState: return results.at(store.state_column());
    case Kind::OwnTiles: return site_.own_tiles;
    case Kind::Globals: return globals_;
    case Kind::Starts: return residents_[argument.index]->starts;
    case Kind::Tiles: return residents_[argument.index]->tiles;
    case Kind::Wanted: return residents_[argument.index]->wanted;
    default: return outboxes_[argument.index][argument.column];
  }
}

void StepLauncher::fit_outboxes(int step, int32_t rows) {
  int32_t& room = outbox_rows_[step];
  if (rows <= room && rows >= room / 16) return;
  room = static_cast<int32_t>(
      std::clamp<int64_t>(int64_t{rows} + rows / 2, kLeastOutboxRows, INT32_MAX));
}

ir::Table StepLauncher::read_outbox(int outbox, int32_t rows) {
  ir::Table table = ir::empty_table(site_.model.outboxes[outbox].columns);
  table.resize(rows);
  for (size_t column = 0; column < table.columns.size(); ++column) {
    processor_.device.start_read(outboxes_[outbox][column], 0, table.columns[column].bytes());
  }
  processor_.device.finish();
  return table;
}

}  // namespace absim::engine
