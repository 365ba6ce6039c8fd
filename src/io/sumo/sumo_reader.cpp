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
    return {{"step", false, 0.001, 10},     {"grid_size", true, 2, 500},
            {"grid_lanes", true, 1, 6},     {"block", false, 60, 1e5},
            {"trips", true, 1, kMostTrips}, {"trips_per_second", false, 1e-3, 1e6}};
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
    request.seed = given.seed;

    Roads roads = load(request);
    readers::ReaderResult result{.output = {std::move(roads.tables.tables),
                                            {"points"},
                                            std::move(roads.names),
                                            std::move(roads.files)},
                                 .elements = "lanes",
                                 .links = std::move(roads.tables.links),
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
