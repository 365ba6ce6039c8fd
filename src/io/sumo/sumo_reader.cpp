#include "io/sumo/sumo_reader.h"

#include "io/sumo/roads.h"

namespace absim::sumo {
namespace {

class SumoReader : public readers::Reader {
 public:
  std::string name() const override { return "sumo"; }
  std::string key() const override { return "roads"; }
  std::vector<std::string> inputs() const override { return {"network", "routes", "additional"}; }

  std::vector<readers::ReaderSetting> settings() const override {
    return {{"step", false, 0, 10},         {"grid_size", true, 2, 500},
            {"grid_lanes", true, 1, 6},     {"block", false, 60, 1e5},
            {"trips", true, 1, kMostTrips}, {"trips_per_second", false, 1e-3, 1e6},
            {"route_choices", true, 1, 32}, {"minor_penalty", false, 0, 1e4}};
  }

  readers::ReaderResult read(const readers::ReaderRequest& given) const override {
    Request request{given.paths.at("network"), given.paths.at("routes"),
                    given.paths.at("additional")};
    const auto take = [&]<typename Number>(const char* setting, Number& target) {
      if (given.settings.contains(setting))
        target = static_cast<Number>(given.settings.at(setting));
    };
    take("step", request.seconds);
    take("grid_size", request.grid_size);
    take("grid_lanes", request.grid_lanes);
    take("block", request.block);
    take("trips", request.trips);
    take("trips_per_second", request.trips_per_second);
    take("route_choices", request.route_choices);
    take("minor_penalty", request.minor_penalty);
    request.seed = given.seed;
    request.ranks = given.ranks;
    request.is_of_first_release = given.is_of_first_release;
    if (request.seconds > 0 && request.seconds < 0.001)
      throw bad_input("a timestep must last at least 0.001 s");

    Roads roads = load(request);
    readers::ReaderResult result{
        .output = {std::move(roads.tables.tables),
                   {"points"},
                   std::move(roads.tables.names),
                   std::move(roads.files)},
        .elements = "lanes",
        .links = ir::make_graph(static_cast<int32_t>(roads.tables.loads.size()),
                                std::move(roads.tables.neighbours)),
        .loads = std::move(roads.tables.loads)};
    if (!roads.warning.empty()) result.warnings.push_back(roads.warning);
    return result;
  }
};

}  // namespace

const readers::Reader& reader() {
  static const SumoReader instance;
  return instance;
}

}  // namespace absim::sumo
