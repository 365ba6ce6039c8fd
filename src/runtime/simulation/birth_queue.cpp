#include "runtime/simulation/birth_queue.h"

#include <unordered_map>

#include "cluster/birth_order.h"
#include "cluster/ordering.h"
#include "runtime/world/memory_budget.h"
#include "support/memory.h"

namespace absim::runtime {

using ir::Outbox;
using ir::Population;

bool BirthQueue::is_mine(int64_t id) const { return id / 16 % ranks_.size() == ranks_.rank(); }

ir::Table& BirthQueue::room(int32_t timestep, int population) {
  const auto [entry, is_new] = waiting.try_emplace({timestep, population});
  if (is_new) {
    entry->second = ir::empty_table(program_.populations[population].columns);
    entry->second.columns.resize(program_.populations[population].declared);
  }
  return entry->second;
}

void BirthQueue::add(int population, std::span<const ir::Cell> args) {
  ir::Table& rows = room(static_cast<int32_t>(args[0].integer), population);
  const int64_t id = next_id++;
  if (id % 65536 == 0)
    require_room(program_.populations[population], static_cast<int64_t>(rows.rows()), 0,
                 memory_for_agents(1));
  if (!is_mine(id)) return;
  row_.assign(args.begin(), args.end());
  row_[Population::kId] = {id};
  rows.push(row_);
}

void BirthQueue::add(int population, ir::Table rows, std::span<const int32_t> timesteps) {
  const auto count = static_cast<int64_t>(rows.rows());
  const int64_t first = next_id + ranks_.total_before(count);
  for (int64_t row = 0; row < count; ++row) rows.columns[Population::kId].set(row, {first + row});
  next_id += ranks_.total(count);
  hold(population, rows, timesteps);
}

void BirthQueue::hold(int population, const ir::Table& rows, std::span<const int32_t> timesteps) {
  std::map<int32_t, std::vector<int32_t>> shares;
  for (size_t row = 0; row < rows.rows(); ++row)
    shares[timesteps.empty() ? 0 : timesteps[row]].push_back(static_cast<int32_t>(row));
  std::vector<int32_t> own;
  for (const auto& [timestep, share] : shares)
    room(own.emplace_back(timestep), population).append(rows.gather(share));
  for (const int32_t timestep : ranks_.joined(own)) room(timestep, population);
}

ir::Table BirthQueue::update_waiting(int population, int column, const ir::Table& rows) {
  std::unordered_map<int64_t, std::pair<ir::Column*, size_t>> by_id;
  for (auto& [key, table] : waiting) {
    for (size_t row = 0; key.second == population && row < table.rows(); ++row)
      by_id[table.columns[Population::kId].get(row).integer] = {&table.columns[column], row};
  }
  std::vector<int32_t> others;
  const size_t width = rows.columns[1].width();
  for (size_t row = 0; row < rows.rows(); ++row) {
    const auto found = by_id.find(rows.columns[0].get(row).integer);
    if (found == by_id.end()) others.push_back(static_cast<int32_t>(row));
    for (size_t i = 0; found != by_id.end() && i < width; ++i)
      found->second.first->set(found->second.second * width + i,
                               rows.columns[1].get(row * width + i));
  }
  return rows.gather(others);
}

void BirthQueue::admit(World& world, int32_t timestep) {
  while (!waiting.empty() && waiting.begin()->first.first <= timestep) {
    auto due = waiting.extract(waiting.begin());
    const int population = due.key().second;
    world.insert(population, program_.populations[population].completed(std::move(due.mapped())),
                 false);
  }
}

void BirthQueue::deliver(World& world, const OutboxRows& appended) {
  ir::Table keys{{ir::Column(ir::Scalar::Long), ir::Column(ir::Scalar::Int)}};
  bool has_births = false;
  for (const auto& [outbox, rows] : appended) {
    if (program_.outboxes[outbox].population < 0) continue;
    keys.append({{rows.columns[Outbox::kParent], rows.columns[Outbox::kOrder]}});
    has_births = true;
  }
  if (!has_births) return;

  const auto [positions, total] = cluster::BirthOrder().number(ranks_, keys);
  auto position = positions.begin();
  for (const auto& [outbox, rows] : appended) {
    const int population = program_.outboxes[outbox].population;
    if (population < 0) continue;
    ir::Table newborn{{rows.columns.begin() + Outbox::kLeaves, rows.columns.end()}};
    for (size_t row = 0; row < newborn.rows(); ++row)
      newborn.columns[Population::kId].set(row, {next_id + *position++});
    world.insert(population, program_.populations[population].completed(std::move(newborn)), true);
  }
  next_id += total;
}

}  // namespace absim::runtime
