#include "frontend/lower/road_input.h"

#include <algorithm>

#include "frontend/lower/constants.h"
#include "io/sumo/roads.h"
#include "support/strings.h"

namespace absim::frontend {

void read_roads(Symbols& symbols, const ast::Expr& settings) {
  if (settings.kind != ast::Expr::Kind::Record || settings.name.text != "sumo") {
    symbols.diagnostics.fail(settings.range, "expected the settings of the reader",
                             "as in 'sumo { step: 0.25 }'");
  }
  sumo::Request request{symbols.input_paths("network"), symbols.input_paths("routes"),
                        symbols.input_paths("additional")};
  request.seed = symbols.options.graph_seed.value_or(symbols.options.seed);
  for (size_t i = 0; i < settings.labels.size(); ++i) {
    const ast::Name& key = settings.labels[i];
    std::vector<std::string> known;
    const auto take = [&]<typename Number>(const char* name, Number& target, double least,
                                           double most) {
      known.emplace_back(name);
      if (key.text != name) return;
      const ast::Expr& expr = settings.operands[i];
      const double value =
          std::is_integral_v<Number> ? evaluate_int(symbols, expr) : evaluate_real(symbols, expr);
      if (!(value >= least && value <= most))
        symbols.diagnostics.fail(expr.range, fmt::format("'{}' must be from {} to {}, not {}", name,
                                                         least, most, value));
      target = static_cast<Number>(value);
    };
    take("step", request.seconds, 0.001, 10);
    take("grid_size", request.grid_size, 2, 500);
    take("grid_lanes", request.grid_lanes, 1, 6);
    take("block", request.block, 60, 1e5);
    take("trips", request.trips, 1, sumo::kMostTrips);
    take("trips_per_second", request.trips_per_second, 1e-3, 1e6);
    if (std::ranges::count(known, key.text) == 0)
      symbols.diagnostics.fail(key.range, fmt::format("the reader has no setting '{}'", key.text),
                               alternatives(key.text, known));
  }
  sumo::Roads loaded = sumo::load(request);
  ir::Program& program = symbols.program;
  program.sheets = std::move(loaded.sheets.tables);
  program.space.links = std::move(loaded.sheets.links);
  program.space.loads = std::move(loaded.sheets.loads);
  program.names = std::move(loaded.names);
  program.files = std::move(loaded.files);
  if (!loaded.warning.empty()) program.warnings.push_back(loaded.warning);
}

}  // namespace absim::frontend
