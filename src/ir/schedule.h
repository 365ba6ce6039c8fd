// What happens in a timestep, and in what order.
//
// The front end builds the schedule as a tree, so that a pass can put something before or after a
// whole step function or repeat. The engine runs the list of stages that the tree is lowered to.
#pragma once

#include <span>
#include <vector>

namespace absim::ir {

struct ScheduleNode;
using Schedule = std::vector<ScheduleNode>;

struct ScheduleNode {
  enum class Kind {
    Step,        // runs step `index`. Its births and deaths take effect, but its messages wait
    Handlers,    // handles the waiting messages and their replies. It follows a Step
    Sequential,  // runs function `index` on the host
    Events,      // handles the events of one interval, with step `index`
    Conflicts,   // resolves the program's conflicts
    // These have children.
    StepFunction,  // the model's step `index`, with its claims, admission and handlers
    Side,          // one side of a merge, number `index`: any swap of states, and a StepFunction
    Repeat,        // runs function `index` once, and then its children in passes
  };

  Kind kind = Kind::Step;
  int index = -1;
  Schedule children;

  // A Repeat asks these functions whether to make another pass, and whether to stop after one.
  int goes_on = -1;
  int stops = -1;

  /// True if `holds` is true of this node, or of any node below it.
  template <typename Predicate>
  bool contains(const Predicate& holds) const {
    for (const ScheduleNode& child : children) {
      if (child.contains(holds)) return true;
    }
    return holds(*this);
  }
};

struct Stage {
  /// A Repeat and an EndRepeat enclose the stages of a pass. Each runs a function, and the run goes
  /// on at `target` if that gives false.
  enum class Kind { Step, Sequential, Conflicts, Events, Repeat, EndRepeat };

  Kind kind = Kind::Step;
  int index = -1;  // into the program's steps or functions
  int target = -1;
  bool handles_messages = false;  // the handlers run when this Step has ended
};

std::vector<Stage> stages_of(std::span<const ScheduleNode> schedule);

}  // namespace absim::ir
