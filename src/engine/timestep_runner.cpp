#include "engine/timestep_runner.h"

#include <algorithm>

#include "codegen/timesteps.h"
#include "engine/agents.h"
#include "support/strings.h"

namespace absim::engine {

using numerics::Shared;

namespace {

/// The host cannot see how far the one kernel has come.
std::string describe_fused(const ir::Model& model) {
  std::vector<std::string> names;
  for (const int step : codegen::fused_steps(model))
    names.push_back("'" + model.steps[step].code.name + "'");
  return "in step function " + join(names, " or ");
}

}  // namespace

Stretch run_timesteps(Site& site, const Residents& residents, StepLauncher& launcher, size_t first,
                      int64_t most) {
  Processor& processor = site.processor;
  std::vector<Shared::Census> census;
  std::vector<std::vector<device::Buffer>> spares;
  size_t columns = 0;
  int32_t rows = 0;
  for (const auto& resident : residents) {
    census.push_back(resident->lend());
    rows = std::max(rows, resident->store.rows());
    spares.emplace_back();
    for (int column = 0; column < resident->store.buffers(); ++column, ++columns)
      spares.back().push_back(resident->store.take_spare(column));
  }
  const device::Buffer progress = processor.upload(std::vector<Shared::Progress>(1));
  const device::Buffer counted = processor.upload(census);
  const device::Buffer swapped = processor.upload(std::vector<uint8_t>(columns + 1));
  const std::array scratch = site.sorter.scratch(rows);
  site.status.reset();

  const auto kernel = [&](int64_t count) {
    device::Kernel bound = processor.unit().steps.kernel("timesteps");
    bound.with(launcher.next_launch(), site.status.buffer(), static_cast<int32_t>(first), count,
               progress, counted, swapped, processor.upload(launcher.outbox_rows()),
               launcher.globals(), site.own_tiles, scratch[0], scratch[1], scratch[2]);
    for (size_t i = 0; i < residents.size(); ++i) {
      bound.with(residents[i]->index.encode(processor.real), residents[i]->starts);
      for (int column = 0; column < std::ssize(spares[i]); ++column)
        bound.with(residents[i]->store.column(column), spares[i][column]);
    }
    for (const int step : codegen::fused_steps(site.model)) {
      for (const int outbox : launcher.effects(step).outboxes) {
        for (const device::Buffer& column : launcher.empty_outbox(step, outbox)) bound.with(column);
      }
    }
    if (count > 0) bound.describe = [&model = site.model] { return describe_fused(model); };
    return bound;
  };
  if (processor.unit().launched.insert("timesteps").second) processor.compile_by_launch(kernel(0));
  site.on_device("compute_seconds", [&] { processor.launch(kernel(most), 1, 1); });
  ++site.figures["fused_launches"];

  const Report report = site.status.read();
  if (report.failed) site.status.throw_fault(site.ranks);
  census = processor.download<Shared::Census>(counted, census.size());
  const std::vector<uint8_t> flags = processor.download<uint8_t>(swapped, columns);
  auto flag = flags.begin();
  for (size_t i = 0; i < residents.size(); ++i) {
    Store& store = residents[i]->store;
    for (int column = 0; column < std::ssize(spares[i]); ++column) {
      *flag++ != 0 ? store.replace(column, spares[i][column])
                   : store.return_spare(column, spares[i][column]);
    }
    residents[i]->take_back(census[i]);
  }

  const Shared::Progress done = processor.download<Shared::Progress>(progress, 1)[0];
  Stretch stretch{done.stages, done.agent_steps};
  if (done.has_mail == 0) return stretch;
  const std::vector<ir::Stage>& schedule = site.model.schedule;
  const int last = schedule[(first + done.stages - 1) % schedule.size()].index;
  stretch.mail.push_back(launcher.read_outboxes(last, report, report));
  return stretch;
}

}  // namespace absim::engine
