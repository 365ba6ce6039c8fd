#include "runtime/stepping/step_launcher.h"

#include <algorithm>
#include <cmath>

#include "cluster/node_memory.h"
#include "ir/fault.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {
using Kind = codegen::Argument::Kind;

StepLauncher::StepLauncher(RankContext& context, const LocalPopulations& populations,
                           Interactions& interactions, Outboxes& outboxes)
    : context_(context),
      pool_(context.pool),
      populations_(populations),
      interactions_(interactions),
      outboxes_(outboxes),
      kernels_(pool_.current().source.kernels),
      layout_(pool_.current().source.globals),
      placement_(layout_.placement(context.bindings)),
      globals_(placement_.global_bytes),
      rounds_(kernels_.size()) {
  pool_.write(globals_, 0, layout_.slots(context.program, context.bindings));
  if (placement_.constant_bytes == 0) return;
  const std::shared_ptr<const std::byte> shared = cluster::share_on_node(
      context.ranks, placement_.constant_bytes, [&](std::span<std::byte> bytes) {
        for (size_t i = 0; i < layout_.tables.size(); ++i) {
          if (layout_.tables[i].is_constant) write_table(i, bytes.subspan(placement_.offsets[i]));
        }
      });
  constant_tables_ = {{shared.get(), placement_.constant_bytes}, shared};
}

void StepLauncher::write_table(size_t table, std::span<std::byte> rows) const {
  const auto values = [&](int global) -> const ir::Column& {
    return values_of(global, context_.program, context_.bindings, context_.variables);
  };
  codegen::GlobalLayout::interleave(layout_.tables[table], values, rows);
}

numerics::Shared::Launch StepLauncher::next_launch() {
  serial_ = serial_ % INT32_MAX + 1;
  return {
      .seed = context_.variables.seed, .timestep = context_.variables.timestep, .serial = serial_};
}

const device::Buffer& StepLauncher::globals() {
  std::vector<bool>& changed = context_.variables.changed;
  for (size_t i = 0; i < layout_.tables.size(); ++i) {
    const codegen::GlobalLayout::Table& table = layout_.tables[i];
    bool has_changed = false;
    for (const auto& member : table.members) {
      has_changed = has_changed || changed[member.first];
      changed[member.first] = false;
    }
    if (!has_changed || table.is_constant) continue;
    std::vector<std::byte> rows(table.row_bytes *
                                context_.bindings.globals[table.members.begin()->first].rows());
    write_table(i, rows);
    pool_.write(globals_, placement_.offsets[i], rows);
  }
  return globals_;
}

StepLauncher::Results StepLauncher::begin(int step, Store& store, bool is_tallied) {
  globals();
  next_launch();
  Results results;
  for (const int column : effects(step).writes) results[column] = store.take_spare(column);
  if (effects(step).removes) {
    results[store.state_column()] = store.take_spare(store.state_column());
    pool_.copy(store.state(), results[store.state_column()], 0, store.rows());
  }
  for (const int outbox : is_tallied ? std::set<int>() : effects(step).outboxes)
    outboxes_.empty(step, outbox);
  if (std::ranges::count(pool_.current().source.kernels[step].arguments, Kind::Marks,
                         &codegen::Argument::kind) > 0) {
    // Kernels use the round's low byte and its remainder by 3.
    rounds_[step] = (rounds_[step] + 1) % (256 * 3);
    launch(step, store, results,
           {.rows = {0, (context_.graph->rows_in_edges() + 31) / 32}, .is_marking = true});
  }
  return results;
}

void StepLauncher::launch(int step, const Store& store, const Results& results,
                          const LaunchPart& part) {
  if (part.rows.begin == part.rows.end) return;
  context_.on_device(step,
                     [&] { pool_.with_failover([&] { start(step, store, results, part); }); });
}

device::Buffer StepLauncher::patterns_for(int step) {
  const codegen::StepKernel& generated = pool_.current().source.kernels[step];
  if (!generated.pattern_radius) return {};
  const double radius = std::abs(context_.bindings.value_of(generated.pattern_radius).real());
  return populations_.agents(generated.effects.population)
      .patterns(std::isnan(radius) ? 0 : radius, generated.lanes);
}

void StepLauncher::start(int step, const Store& store, const Results& results,
                         const LaunchPart& part) {
  // These come first, since making them may drop the device in use.
  const device::Buffer patterns = patterns_for(step);
  for (const codegen::Argument& argument : pool_.current().source.kernels[step].arguments) {
    if (argument.kind == Kind::Marks || argument.kind == Kind::WantedVertices)
      context_.graph->buffer(argument, step);
  }
  const CompiledDevice& compiled = pool_.current();
  const codegen::StepKernel& generated = compiled.source.kernels[step];
  const int32_t line = generated.by_lines ? context_.decomposition->own_width() : 1;
  const int32_t rows = (part.rows.end - part.rows.begin) / line;
  device::Kernel kernel = compiled.steps.kernel(generated.name);
  const int32_t run = compiled.run_length(kernel, rows, generated.by_lines ? 1 : 64);
  if (part.describe) {
    kernel.describe = part.describe;
  } else {
    kernel.describe = [code = &context_.program.steps[step],
                       timestep = context_.variables.timestep] {
      return describe(*code, timestep);
    };
  }
  kernel.with(numerics::Shared::Launch{context_.variables.seed, part.first_id,
                                       context_.variables.timestep, step, serial_,
                                       part.rows.begin / line, rows, run, outboxes_.room()[step],
                                       part.counts ? 1 : 0, rounds_[step], part.is_marking ? 1 : 0,
                                       part.has_batch ? 1 : 0, part.restores ? 1 : 0},
              (part.status != nullptr ? *part.status : context_.status).buffer());
  for (const codegen::Argument& argument : generated.arguments) {
    if (argument.kind == Kind::Index) {
      kernel.with(populations_[argument.index]->index.encode(pool_.real));
    } else if (argument.kind == Kind::Patterns) {
      kernel.with(patterns);
    } else {
      kernel.with(buffer_for(argument, step, store, results, part));
    }
  }
  pool_.launch(kernel, std::max(rows, 1), run, compiled.group_size(generated) == 1, part.deferred);
}

device::Buffer StepLauncher::buffer_for(const codegen::Argument& argument, int step,
                                        const Store& store, const Results& results,
                                        const LaunchPart& part) {
  const auto local = [&]() -> const LocalPopulation& { return *populations_[argument.index]; };
  switch (argument.kind) {
    case Kind::Column:
      return (argument.index == effects(step).population ? store : local().store)
          .column(argument.column);
    case Kind::Result: return results.at(argument.column);
    case Kind::State: return part.state.size() > 0 ? part.state : store.state();
    case Kind::NextState: return results.at(store.state_column());
    case Kind::OwnLines: return context_.own_lines_or_vertices();
    case Kind::LineCuts: return context_.line_cuts;
    case Kind::Globals: return globals_;
    case Kind::ConstantTables: return constant_tables_;
    case Kind::Inbox: return part.inbox;
    case Kind::Sent: return part.sent;
    case Kind::Saved: return part.saved;
    case Kind::Starts: return local().starts;
    case Kind::Tiles: return part.own_only ? local().own_tiles_only : local().tiles;
    case Kind::EdgeArray:
    case Kind::RowMap:
    case Kind::WantedVertices:
    case Kind::Marks:
    case Kind::Readers: return context_.graph->buffer(argument, step);
    case Kind::Messages:
    case Kind::Distant:
    case Kind::IdMap:
    case Kind::Roster: return interactions_.buffer(argument);
    case Kind::Wanted: return local().wanted;
    default: return outboxes_.column(step, argument.index, part.share, argument.column);
  }
}

}  // namespace absim::runtime
