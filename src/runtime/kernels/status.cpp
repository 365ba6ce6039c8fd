#include "runtime/kernels/status.h"

#include <algorithm>

#include "cluster/graph_slices.h"
#include "ir/fault.h"
#include "support/error.h"

namespace absim::runtime {
namespace {

using numerics::Shared;

/// One rank's fault, as kernels/status.cl has stored it.
struct RankFault {
  int64_t id;
  int64_t value;
  int32_t kind;
  int32_t location;
  int32_t step;
  int32_t timestep;
};

RankFault fault_in(const Shared::Status& status) {
  std::array<uint64_t, Shared::FAULT_WORDS / 64> fields{};
  for (int i = 0; i < Shared::FAULT_WORDS; ++i)
    fields.at(i / 64) |= uint64_t{status.fault[i] & 1} << (i % 64);
  return {static_cast<int64_t>(fields[0]),
          static_cast<int64_t>(fields[1]),
          static_cast<int32_t>(fields[2]),
          static_cast<int32_t>(fields[2] >> 32),
          status.failed_step,
          status.failed_timestep};
}

}  // namespace

std::vector<StepReport> worst_of(std::vector<StepReport> reports,
                                 const cluster::Communicator& ranks) {
  const auto each_value = [&](const auto& visit) {
    for (StepReport& report : reports) {
      for (bool* flag : {&report.failed, &report.missed, &report.undelivered}) visit(*flag);
      visit(report.removed);
      std::ranges::for_each(report.reaches, visit);
      std::ranges::for_each(report.outbox_rows, visit);
    }
  };
  std::vector<int64_t> values;
  // A count that has wrapped is more than any outbox can hold.
  each_value([&](int32_t value) { values.push_back(value < 0 ? INT32_MAX : value); });
  ranks.max(values);
  size_t next = 0;
  each_value([&]<typename T>(T& value) { value = static_cast<T>(values[next++]); });
  return reports;
}

Status::Status(DevicePool& pool) : pool_(pool), program_(pool.program), buffer_(bytes()) {
  pool.fill(buffer_, 0, bytes());
}

size_t Status::bytes() const {
  return sizeof(Shared::Status) +
         (program_.populations.size() + program_.outboxes.size()) * sizeof(int32_t);
}

void Status::reset(bool faults_too) {
  const size_t first = faults_too ? 0 : offsetof(Shared::Status, missed);
  pool_.fill(buffer_, first, bytes() - first);
}

StepReport Status::read() {
  const auto words = pool_.download<int32_t>(buffer_, bytes() / sizeof(int32_t));
  const auto at = [&](size_t offset) {
    return words.begin() + static_cast<ptrdiff_t>(offset / sizeof(int32_t));
  };
  const auto visits = at(offsetof(Shared::Status, visits));
  const auto reaches = at(sizeof(Shared::Status));
  const auto outboxes = reaches + std::ssize(program_.populations);
  return {.failed = *at(offsetof(Shared::Status, failed_serial)) != 0,
          .missed = *at(offsetof(Shared::Status, missed)) != 0,
          .removed = *at(offsetof(Shared::Status, removed)),
          .reaches = {reaches, outboxes},
          .outbox_rows = {outboxes, words.end()},
          .visits = std::bit_cast<uint64_t>(std::array{visits[0], visits[1]})};
}

int32_t Status::listed() {
  return pool_.download<int32_t>(buffer_, 1, offsetof(Shared::Status, listed))[0];
}

void Status::set_batch(int32_t events) {
  pool_.write(buffer_, offsetof(Shared::Status, batch), std::as_bytes(std::span(&events, 1)));
}

void Status::throw_fault(const cluster::Communicator& ranks) {
  const Shared::Status status = pool_.download<Shared::Status>(buffer_, 1)[0];
  const std::vector own(status.failed_serial != 0 ? 1 : 0, fault_in(status));
  const RankFault first = std::ranges::max(
      ranks.joined(own), {}, [](const RankFault& each) { return Shared::fault_key(each.id); });
  ir::Fault fault{first.kind, first.location, {first.value}};
  if (program_.faults[fault.kind].type == ir::Scalar::Float32) {
    fault.value = ir::Cell::of_real(std::bit_cast<float>(static_cast<int32_t>(first.value)));
  }
  const ir::Step& step = program_.steps[first.step];
  const std::string which = program_.populations[step.population].is_place()
                                ? cluster::identify(ranks, pool_.bindings.space.vertices, first.id)
                                : cluster::identify(ranks, {}, first.id);
  throw ModelFault(
      describe(program_, pool_.bindings, fault, describe(program_, step, first.timestep, which)));
}

}  // namespace absim::runtime
