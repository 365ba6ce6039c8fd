// `absim explain`: what the analysis has found out about a model.
#include <fmt/format.h>

#include <algorithm>

#include "analysis/effects.h"
#include "cli/commands.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

using analysis::Effects;

std::string member_names(const ir::Population& population, const std::set<int>& columns) {
  std::vector<std::string> names;
  for (const ir::Field& field : fields_of(*population.type)) {
    const auto first = columns.lower_bound(field.first_leaf);
    if (first != columns.end() && *first < field.first_leaf + field.leaves)
      names.push_back(field.name);
  }
  return names.empty() ? "no member" : join(names, ", ");
}

void print_field(const char* label, const std::string& text) {
  if (!text.empty()) fmt::print("  {:<12}{}\n", label, text);
}

void explain_step(const ir::Program& program, const ir::Step& step, const Effects& effects,
                  std::optional<codegen::Shape> forced) {
  const ir::Population& population = program.populations[step.population];
  fmt::print("\n{} ({}){}\n", step.code.name, population.name(),
             step.is_internal ? ", added by absim" : "");
  print_field("reads", member_names(population, effects.reads));
  for (const auto& [other, columns] : effects.neighbour_reads) {
    print_field("neighbours", program.populations[other].name() + ": " +
                                  member_names(program.populations[other], columns));
  }
  for (const auto& [other, columns] : effects.distant_reads) {
    print_field("distant",
                fmt::format("{}: {}; among ranks, {}", program.populations[other].name(),
                            member_names(program.populations[other], columns),
                            step.requests >= 0 ? "fetched if they are few"
                                               : "copied whole, since one read decides the next"));
  }
  print_field("writes", member_names(population, effects.writes));
  for (const int index : effects.outboxes) {
    const ir::Outbox& outbox = program.outboxes[index];
    if (outbox.mail)
      print_field("sends",
                  outbox.mail->name + " to " + program.populations[outbox.mail->receiver].name());
    print_field("sends", outbox.event);
    if (outbox.record < 0 && outbox.population < 0) continue;
    print_field(outbox.record < 0 ? "adds" : "emits",
                outbox.record < 0 ? program.populations[outbox.population].name()
                                  : program.records[outbox.record].name);
  }
  if (effects.removes) print_field("removes", population.name());
  if (step.placement) print_field("placement", fmt::format("device {}", *step.placement));
  for (const codegen::Shape shape : codegen::kShapes) {
    if (forced && forced != shape) continue;
    const codegen::Width width = codegen::choose_width(program, step, shape);
    print_field((name_of(shape) + " shape").c_str(),
                counted(width.lanes, "lane") + ": " + width.reason);
  }
}

std::string storage_of(const ir::Program& program, int population,
                       const std::vector<Effects>& all) {
  if (program.populations[population].is_place()) {
    return program.space.kind == ir::Space::Kind::Grid
               ? "a grid of places, with no index and no stored positions"
               : "places on the vertices of a graph";
  }
  const auto some = [&](const auto& holds) { return std::ranges::any_of(all, holds); };
  if (!some([&](const Effects& e) { return e.neighbour_reads.contains(population); }))
    return "agents that nothing looks for";
  const bool changes = some([&](const Effects& e) {
    return e.born.contains(population) || (e.population == population && (e.moves || e.removes));
  });
  return changes ? "agents, indexed again after they move, are born or die"
                 : "agents that never move, indexed once";
}

}  // namespace

void explain(const CommandLine& line) {
  const ir::Program program = inspected_model(line).program;
  std::vector<Effects> all;
  all.reserve(program.steps.size());
  for (const ir::Step& step : program.steps)
    all.push_back(step.creates ? Effects{} : analysis::effects_of(program, step));
  for (int population = 0; population < std::ssize(program.populations); ++population) {
    fmt::print("{}: {}\n", program.populations[population].name(),
               storage_of(program, population, all));
  }

  std::vector<int> since_barrier;
  std::map<size_t, std::vector<int>> sequential;  // by how many of those come before them
  for (const ir::Stage& stage : program.stages) {
    if (stage.kind == ir::Stage::Kind::Step) {
      explain_step(program, program.steps[stage.index], all[stage.index], line.shape);
      std::vector<std::string> names;
      for (auto earlier = since_barrier.rbegin(); earlier != since_barrier.rend(); ++earlier) {
        const auto passes = [&](int function) {
          return may_start_before(program, program.functions[function], all[stage.index]);
        };
        if (!may_overlap(all[*earlier], all[stage.index]) ||
            !std::ranges::all_of(sequential[since_barrier.rend() - earlier], passes))
          break;
        names.insert(names.begin(), program.steps[*earlier].code.name);
      }
      if (!since_barrier.empty())
        print_field("overlap", names.empty()
                                   ? "must follow " + program.steps[since_barrier.back()].code.name
                                   : "can overlap " + join(names, ", "));
      since_barrier.push_back(stage.index);
      if (stage.handles_messages && !all[stage.index].has_mail) {
        since_barrier.clear();
        sequential.clear();
      }
      continue;
    }
    if (stage.kind == ir::Stage::Kind::Sequential) {
      sequential[since_barrier.size()].push_back(stage.index);
    } else {
      since_barrier.clear();
      sequential.clear();
    }
    if (stage.kind == ir::Stage::Kind::Events) {
      explain_step(program, program.steps[stage.index], all[stage.index], line.shape);
    } else if (stage.kind == ir::Stage::Kind::Sequential) {
      fmt::print("\n{}, sequential: runs on the host, once all before it is done\n",
                 program.functions[stage.index].name);
    } else if (stage.kind != ir::Stage::Kind::Conflicts) {
      fmt::print("\n{} of a repeat\n", stage.kind == ir::Stage::Kind::Repeat ? "start" : "end");
    } else if (program.conflicts) {
      fmt::print("\nconflict resolution, in rounds of:\n");
      for (const int step : {program.conflicts->judge, program.conflicts->roll_back})
        explain_step(program, program.steps[step], all[step], line.shape);
    }
  }
  for (const ir::Outbox& outbox : program.outboxes) {
    if (outbox.mail && !program.steps[outbox.mail->step].is_internal)
      explain_step(program, program.steps[outbox.mail->step], all[outbox.mail->step], line.shape);
  }
  if (!line.shape)
    fmt::print(
        "\nA CPU gets the cpu shape, a GPU the gpu shape and an accelerator the fpga shape.\n");
}

}  // namespace absim::cli
