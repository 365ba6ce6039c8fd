// When the vehicles of a <vehicle>, <trip> or <flow> depart.
#pragma once

#include "io/sumo/configuration.h"
#include "io/sumo/demand.h"

namespace absim::sumo {

struct Departure {
  std::string id;
  double time = 0;
  double after_first = 0;  // of its flow
};

class Departures {
 public:
  Departures(const Configuration& configuration, RandomStream& random)
      : configuration_(configuration), random_(random) {}

  /// Those within the run, of `scale` times as many vehicles.
  std::vector<Departure> of(const Element& traveller, double scale);

 private:
  std::vector<Departure> of_flow(const Element& flow, double scale);
  /// Empty for a flow with even gaps.
  std::function<double()> random_gaps(const Element& flow, double scale);

  const Configuration& configuration_;
  RandomStream& random_;
  double owed_ = 0.5;  // the part of a vehicle that scaling has left over
};

Error too_many_vehicles(const Element& traveller);

}  // namespace absim::sumo
