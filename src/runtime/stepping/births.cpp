#include "runtime/stepping/births.h"

namespace absim::runtime {
namespace {

using ir::Outbox;

constexpr int kId = Outbox::kLeaves + ir::Population::kId;

}  // namespace

void Births::deliver(int parents, const std::vector<Newborns>& all) {
  if (all.empty()) return;
  context_.on_device("index_seconds", [&] {
    context_.is_distributed() ? number_among_ranks(orders_[parents], all) : number_on_device(all);
    for (const Newborns& newborns : all) {
      Agents& agents = populations_.agents(context_.program.outboxes[newborns.outbox].population);
      if (newborns.tally.size() > 0) {
        agents.insert_tallied(whole_rows(newborns), newborns.rows, newborns.tally);
        context_.pool.over("count_births", 1, newborns.tally, agents.tally(), next_id_buffer_);
        is_buffer_newer_ = true;
      } else {
        agents.insert(whole_rows(newborns), newborns.rows);
      }
      agents.note_born();
    }
  });
}

void Births::number_among_ranks(cluster::BirthOrder& order, const std::vector<Newborns>& all) {
  DevicePool& pool = context_.pool;
  size_t count = 0;
  int64_t most = 0;
  for (const Newborns& newborns : all) {
    count += newborns.rows;
    most += newborns.most;
  }
  ir::Table keys{{ir::Column(ir::Scalar::Long, 1, count), ir::Column(ir::Scalar::Int, 1, count)}};
  for (const int key : {Outbox::kParent, Outbox::kOrder}) {
    std::span bytes = keys.columns[key].bytes();
    for (const Newborns& newborns : all) {
      const size_t size = newborns.rows * keys.columns[key].row_bytes();
      pool.start_read(newborns.columns[key], 0,
                      std::exchange(bytes, bytes.subspan(size)).first(size));
    }
  }
  pool.finish();

  auto [ids, total] = order.number(context_.ranks, keys, most);
  for (int64_t& id : ids) id += next_id_;
  next_id_ += total;
  std::span rest(ids);
  for (const Newborns& newborns : all)
    pool.write(
        newborns.columns[kId], 0,
        std::as_bytes(std::exchange(rest, rest.subspan(newborns.rows)).first(newborns.rows)));
}

void Births::number_on_device(const std::vector<Newborns>& all) {
  DevicePool& pool = context_.pool;
  if (!is_buffer_newer_) pool.write(next_id_buffer_, 0, std::as_bytes(std::span(&next_id_, 1)));
  const auto tally_of = [&](const Newborns& of) {
    return of.tally.size() > 0 ? of.tally : scratch_[of.outbox].tally;
  };
  for (const Newborns& own : all) {
    Scratch& scratch = scratch_[own.outbox];
    if (own.tally.size() == 0) {
      const numerics::Shared::Tally known{.rows = own.rows};
      pool.write(scratch.tally, 0, std::as_bytes(std::span(&known, 1)));
      next_id_ += own.rows;
    }
    fit(scratch.order, own.rows * sizeof(int32_t));
    pool.over("list_rows", own.rows, scratch.order);
    context_.sorter.groups.sort(
        {&scratch, tally_of(own), 1, own.rows},
        {.ids = own.columns[Outbox::kParent], .serials = own.columns[Outbox::kOrder]},
        scratch.order);
    pool.over("number_births", own.rows, tally_of(own), scratch.order, next_id_buffer_,
              own.columns[kId]);
  }
  for (const Newborns& own : all) {
    for (const Newborns& other : all) {
      if (&other == &own) continue;
      pool.over("add_earlier_births", own.rows, tally_of(own), own.columns[Outbox::kParent],
                own.columns[Outbox::kOrder], tally_of(other), scratch_[other.outbox].order,
                other.columns[Outbox::kParent], other.columns[Outbox::kOrder], own.columns[kId]);
    }
  }
}

std::vector<device::Buffer> Births::whole_rows(const Newborns& newborns) {
  const ir::Program& program = context_.program;
  const std::vector<ir::ColumnSpec>& specs =
      program.populations[program.outboxes[newborns.outbox].population].columns;
  std::vector<device::Buffer> columns(newborns.columns.begin() + Outbox::kLeaves,
                                      newborns.columns.end());
  for (const ir::ColumnSpec& spec : std::span(specs).subspan(columns.size())) {
    const size_t bytes = size_of(spec.type) * spec.width * newborns.rows;
    if (spec.copy_of < 0 && zeros_.size() < bytes) {
      zeros_ = device::Buffer(2 * bytes);
      context_.pool.fill(zeros_, 0, zeros_.size());
    }
    columns.push_back(spec.copy_of < 0 ? zeros_ : columns[spec.copy_of]);
  }
  return columns;
}

void Births::start_reading_next_id() {
  if (std::exchange(is_buffer_newer_, false))
    context_.pool.start_read(next_id_buffer_, 0, std::as_writable_bytes(std::span(&next_id_, 1)));
}

}  // namespace absim::runtime
