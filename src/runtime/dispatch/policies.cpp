#include "runtime/dispatch/policies.h"

namespace absim::dispatch {
namespace {

class Static : public Policy {
 public:
  Static(const Workload& workload, const Settings& settings, const Clock& clock, Log& log)
      : Policy(workload, settings, clock, log) {
    const int devices = static_cast<int>(workload.devices.size());
    for (const int task : scheduled_)
      order_.assignment[task] = {{workload.tasks[task].placement % devices}};
    announce(order_.assignment, devices == 1 ? "the only device" : "the model's placement");
  }

 private:
  void decide() override {}
};

}  // namespace

std::unique_ptr<Policy> make_policy(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log) {
  if (settings.policy == "static" || workload.devices.size() == 1)
    return std::make_unique<Static>(workload, settings, clock, log);
  return (settings.policy == "leader" ? make_leader : make_online)(workload, settings, clock, log);
}

}  // namespace absim::dispatch
