#include "ir/schedule.h"

namespace absim::ir {
namespace {

void add_stages(std::span<const ScheduleNode> nodes, std::vector<Stage>& stages);

void add_repeat(const ScheduleNode& repeat, std::vector<Stage>& stages) {
  stages.push_back({Stage::Kind::Sequential, repeat.index});
  const auto start = static_cast<int>(stages.size());
  stages.push_back({Stage::Kind::Repeat, repeat.goes_on});
  add_stages(repeat.children, stages);
  stages.push_back({Stage::Kind::EndRepeat, repeat.stops, start});
  stages[start].target = static_cast<int>(stages.size());
}

void add_stages(std::span<const ScheduleNode> nodes, std::vector<Stage>& stages) {
  using Kind = ScheduleNode::Kind;
  for (const ScheduleNode& node : nodes) {
    switch (node.kind) {
      case Kind::Step: stages.push_back({Stage::Kind::Step, node.index}); break;
      case Kind::Handlers: stages.back().handles_messages = true; break;
      case Kind::Sequential: stages.push_back({Stage::Kind::Sequential, node.index}); break;
      case Kind::Events: stages.push_back({Stage::Kind::Events, node.index}); break;
      case Kind::Conflicts: stages.push_back({Stage::Kind::Conflicts}); break;
      case Kind::StepFunction:
      case Kind::Side: add_stages(node.children, stages); break;
      case Kind::Repeat: add_repeat(node, stages); break;
    }
  }
}

}  // namespace

std::vector<Stage> stages_of(std::span<const ScheduleNode> schedule) {
  std::vector<Stage> stages;
  add_stages(schedule, stages);
  return stages;
}

}  // namespace absim::ir
