// Gives the newborns of a step function their ids, in order of parent, and moves them from its
// outboxes to their populations. Their members never leave the device.
#pragma once

#include <map>

#include "cluster/birth_order.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {

struct Newborns {
  int outbox;
  std::vector<device::Buffer> columns;  // of the outbox
  int32_t rows;
  device::Buffer tally;  // if there is one, it counts them, and `rows` is only the most
  int32_t most = 0;      // of any rank
};

class Births {
 public:
  Births(RankContext& context, const LocalPopulations& populations, int64_t& next_id)
      : context_(context), populations_(populations), next_id_(next_id) {}

  /// Collective. `parents` is a population. Either all have a tally or none.
  void deliver(int parents, const std::vector<Newborns>& all);
  /// Before a wait. Newborns with a tally have advanced the next id only on the device.
  void start_reading_next_id();

 private:
  struct Scratch {
    device::Buffer tally{sizeof(numerics::Shared::Tally)};
    device::Buffer order;
  };

  void number_among_ranks(cluster::BirthOrder& order, const std::vector<Newborns>& all);
  void number_on_device(const std::vector<Newborns>& all);
  /// With the engine's own columns too.
  std::vector<device::Buffer> whole_rows(const Newborns& newborns);

  RankContext& context_;
  const LocalPopulations& populations_;
  int64_t& next_id_;
  device::Buffer next_id_buffer_{sizeof(int64_t)};
  bool is_buffer_newer_ = false;
  std::map<int, Scratch> scratch_;  // by outbox
  device::Buffer zeros_;
  std::map<int, cluster::BirthOrder> orders_;  // by the type of the parents
};

}  // namespace absim::runtime
