#include "viewing/painter.h"

#include "binding/binder.h"
#include "interpreter/interpreter.h"
#include "scenario/scenario.h"
#include "support/error.h"

namespace absim::viewing {
namespace {

/// Drawing a picture must not save or log anything.
struct NoHost : interpreter::Host {
  ir::Cell perform(const ir::Stmt& /*stmt*/, std::span<const ir::Cell> /*args*/) override {
    return {};
  }
};

}  // namespace

Painter::Painter(const SavedRun& run) : run_(run) {
  const std::string text = run.text("/run/model");
  if (text.find("getColor") == std::string::npos) return;
  try {
    scenario::Scenario scenario =
        scenario::resolve(scenario::parse_settings(run.text("/run/scenario"), run.file.path()), "");
    scenario.options.wants_colours = true;
    bound_ = binding::load({scenario.model, text}, scenario.options);
  } catch (const Error& error) {
    fmt::print(stderr, "absim: warning: the page goes without 'getColor', because of this:\n{}\n",
               error.what());
  }
}

std::vector<double> Painter::colours(const Frame& frame, const std::string& type,
                                     std::span<const int32_t> rows) {
  if (!bound_) return {};
  const auto& [program, bindings] = *bound_;
  const auto population = std::ranges::find(program.populations, type, &ir::Population::name);
  if (population == program.populations.end() || population->colour < 0) return {};
  const ir::Function& function = program.functions[population->colour];
  std::vector<ir::Field> fields = fields_of(*population->type);
  if (!population->is_place()) fields.push_back({"_id"});
  std::vector<ir::Column> columns;
  for (const ir::Field& field : fields)
    columns.push_back(run_.column(frame.group + "/" + type + "/" + field.name).gather(rows));

  NoHost host;
  ir::Variables variables(program, bindings);
  variables.timestep = static_cast<int32_t>(frame.timestep);
  if (program.events && program.events->now >= 0)
    variables.globals[program.events->now].set(
        0, ir::Cell::of_real(bindings.times.end_of(variables.timestep - 1)));
  interpreter::Context context{program, bindings, variables, &host};
  interpreter::Frame call(context, function);
  std::vector<double> colours;
  for (size_t row = 0; row < rows.size(); ++row) {
    for (size_t f = 0; f < fields.size(); ++f) {
      const int leaves = fields[f].leaves;
      const int width = std::min(columns[f].width(),
                                 leaves * population->type->leaves[fields[f].first_leaf].length);
      // A reference holds its id plus one.
      const int offset = population->type->leaves[fields[f].first_leaf].referent < 0 ? 0 : 1;
      for (int i = 0; i < width; ++i)
        call.slot(function.parameters[fields[f].first_leaf + i % leaves],
                  i / leaves) = {columns[f].get(row * width + i).integer + offset};
    }
    for (int axis = 0; axis < 3 && population->is_place(); ++axis)
      call.slot(function.parameters[population->declared + axis]) = {
          bindings.space.coordinate(rows[row], axis)};
    try {
      call.run();
    } catch (const interpreter::FaultRaised& raised) {
      throw ModelFault(describe(program, bindings, raised.fault, "in 'getColor'"));
    }
    colours.push_back(static_cast<double>(call.slot(function.results[0]).integer & 0xffffff));
  }
  return colours;
}

}  // namespace absim::viewing
