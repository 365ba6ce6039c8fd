// Gives new agents their ids, and keeps them until the timestep at which they enter.
//
// main runs alike on every rank, and each rank keeps only its share of the agents that it adds.
#pragma once

#include "runtime/world/world.h"

namespace absim::runtime {

class BirthQueue {
 public:
  /// By timestep and population. Every rank has the same keys.
  using Waiting = std::map<std::pair<int32_t, int>, ir::Table>;

  BirthQueue(const ir::Program& program, cluster::Communicator ranks)
      : program_(program), ranks_(std::move(ranks)) {}

  int64_t next_id = 0;
  Waiting waiting;

  /// The args of an Add statement: the timestep, then the members.
  void add(int population, std::span<const ir::Cell> args);
  /// Collective. The rows of all ranks get their ids in order.
  void add(int population, ir::Table rows, std::span<const int32_t> timesteps);
  /// Collective. For this rank's share of some agents that have their ids.
  void hold(int population, const ir::Table& rows, std::span<const int32_t> timesteps);

  /// `rows` have an id and a new value for the `column`. Returns those that are not of agents who
  /// wait on this rank.
  ir::Table update_waiting(int population, int column, const ir::Table& rows);

  /// Collective. Inserts the waiting agents whose timestep has come.
  void admit(World& world, int32_t timestep);

  /// Collective. Gives the newborns of one step function their ids, in order of parent, and inserts
  /// them.
  void deliver(World& world, const OutboxRows& appended);

 private:
  bool is_mine(int64_t id) const;
  ir::Table& room(int32_t timestep, int population);

  const ir::Program& program_;
  cluster::Communicator ranks_;
  std::vector<ir::Cell> row_;
};

}  // namespace absim::runtime
