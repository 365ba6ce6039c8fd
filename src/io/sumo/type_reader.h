// A <vType>.
#pragma once

#include "io/sumo/configuration.h"
#include "io/sumo/vehicle_classes.h"

namespace absim::sumo {

/// With the defaults of the class and of the configuration. Nothing for an unknown class.
std::optional<VehicleType> default_type(const std::string& class_name,
                                        const Configuration& configuration);

VehicleType read_type(const Element& element, const Configuration& configuration,
                      Unmodelled& unmodelled);

}  // namespace absim::sumo
