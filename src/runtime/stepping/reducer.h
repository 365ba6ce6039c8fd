// Computes statistics of a population's columns on the device.
#pragma once

#include "runtime/storage/local_population.h"
#include "runtime/world/world.h"

namespace absim::runtime {

class Reducer {
 public:
  explicit Reducer(RankContext& context) : context_(context) {}

  /// As World::reduce. Each launch reads up to 16 columns.
  void reduce(const LocalPopulation& local, std::span<Reducing* const> all);

 private:
  void launch(const LocalPopulation& local, std::span<Reducing* const> all,
              const std::vector<int>& columns);

  RankContext& context_;
  device::Buffer reductions_;
  device::Buffer partials_;
  device::Buffer totals_;
};

}  // namespace absim::runtime
