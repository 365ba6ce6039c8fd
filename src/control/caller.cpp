#include "control/caller.h"

#include "runtime/device/driver_settings.h"

namespace absim::control {

BorrowedProcess::BorrowedProcess() {
  getrlimit(RLIMIT_STACK, &stack_);
  pthread_getattr_default_np(&threads_);
  for (size_t i = 0; i < kSignals.size(); ++i) sigaction(kSignals[i], nullptr, &handlers_[i]);
  device::enlarge_stacks();
}

BorrowedProcess::~BorrowedProcess() {
  for (size_t i = 0; i < kSignals.size(); ++i) sigaction(kSignals[i], &handlers_[i], nullptr);
  pthread_setattr_default_np(&threads_);
  pthread_attr_destroy(&threads_);
  setrlimit(RLIMIT_STACK, &stack_);
}

CallersRanks::CallersRanks(std::optional<int> handle, std::shared_ptr<device::ModuleCache> modules)
    : ranks(handle ? cluster::Communicator::duplicate(*handle) : cluster::Communicator()),
      resources(ranks) {
  if (modules) resources.modules = std::move(modules);
  device::restore_environment();
}

}  // namespace absim::control
