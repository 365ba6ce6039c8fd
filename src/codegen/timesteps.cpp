#include "codegen/timesteps.h"

#include <algorithm>

#include "support/strings.h"

namespace absim::codegen {
namespace {

using Kind = Argument::Kind;

class TimestepsWriter {
 public:
  TimestepsWriter(const ir::Program& program, const std::vector<StepKernel>& kernels,
                  std::optional<int32_t> on_chip_rows)
      : program_(program), kernels_(kernels), on_chip_rows_(on_chip_rows) {
    for (const ir::Population& population : program.populations) add_population(population);
    for (const int step : fused_steps(program)) {
      for (const int outbox : kernels[step].effects.outboxes) {
        for (const ir::ColumnSpec& column : program.outboxes[outbox].columns) {
          outboxes_[{step, outbox}].push_back(
              pointer(stored_type_name(column.type), "new " + column.name));
        }
      }
    }
    for (const Argument& array : fused_edge_arrays(kernels)) {
      parameters_.push_back("global const void* " +
                            (edge_arrays_[{array.index, array.column}] = names_.fresh("edges")));
    }
  }

  std::string write() {
    out_.block(fmt::format("kernel void timesteps{}(\n    {})", on_chip_rows_ ? "_on_chip" : "",
                           join(parameters_, ",\n    ")),
               [&] {
                 each_buffer([&](const Pair& pair, int /*number*/) { declare(pair); });
                 out_.line("if (status->failed_serial != 0) return;");
                 each_buffer([&](const Pair& pair, int /*number*/) {
                   copy_with_chip(pair.now, pair.given, pair);
                 });

                 out_.block(
                     "for (int stage = first; progress->stages < count && !progress->has_appended; "
                     "++stage)",
                     [&] {
                       next_timestep();
                       for (int stage = 0; stage < std::ssize(program_.stages); ++stage) {
                         if (program_.stages[stage].kind != ir::Stage::Kind::Step) continue;
                         out_.block(fmt::format("if (stage == {})", stage),
                                    [&] { step(program_.stages[stage].index); });
                       }
                       out_.line("++progress->stages;");
                     });
                 each_buffer([&](const Pair& pair, int number) {
                   copy_with_chip(pair.given, pair.now, pair);
                   if (!on_chip_rows_)
                     out_.line("swapped[{}] = {} != {};", number, pair.now, pair.given);
                 });
               });
    return out_.str();
  }

 private:
  struct Pair {
    std::string type;  // with its memory
    int width;
    int population;
    std::string given;  // the kernel's two parameters
    std::string spare;
    std::string now;
    std::string next;
  };

  struct Stored {
    std::string index;
    std::string starts;
    std::vector<Pair> columns;  // those of agents end with the states
  };

  std::string pointer(const std::string& type, const std::string& name) {
    std::string fresh = names_.fresh(name);
    parameters_.push_back(fmt::format("global {}* {}", type, fresh));
    return fresh;
  }

  void add_population(const ir::Population& population) {
    Stored& stored = stored_.emplace_back(Stored{names_.fresh(population.name() + " index")});
    parameters_.push_back("const Index " + stored.index);
    stored.starts = pointer("int", population.name() + " starts");
    std::vector<ir::ColumnSpec> columns = population.columns;
    if (!population.is_place()) columns.push_back({"state", ir::Scalar::Bool});
    for (const ir::ColumnSpec& column : columns) {
      const std::string type = stored_type_name(column.type);
      const std::string name = population.name() + " " + column.name;
      stored.columns.push_back({(on_chip_rows_ ? "local " : "global ") + type, column.width,
                                static_cast<int>(stored_.size()) - 1,
                                pointer(type, "given " + name), pointer(type, "spare " + name),
                                names_.fresh(name), names_.fresh("next " + name)});
    }
  }

  void declare(const Pair& pair) {
    if (!on_chip_rows_)
      return out_.line("{} *{} = {}, *{} = {};", pair.type, pair.now, pair.given, pair.next,
                       pair.spare);
    const int64_t rows = program_.populations[pair.population].is_place()
                             ? program_.space.places()->value.integer
                             : *on_chip_rows_;
    for (const std::string& name : {pair.now, pair.next})
      out_.line("{0} {1}_memory[{2}]; {0}* {1} = {1}_memory;", pair.type, name, rows * pair.width);
  }

  void copy_with_chip(const std::string& to, const std::string& from, const Pair& pair) {
    if (on_chip_rows_)
      out_.line("COPY_VALUES({}, {}, row_counts[{}].rows * {})", to, from, pair.population,
                pair.width);
  }

  template <typename Visit>
  void each_buffer(const Visit& visit) {
    int number = 0;
    for (const Stored& stored : stored_) {
      for (const Pair& pair : stored.columns) visit(pair, number++);
    }
  }

  void next_timestep() {
    out_.block(fmt::format("if (stage == {})", program_.stages.size()), [&] {
      out_.line("stage = 0;");
      out_.line("++launch.timestep;");
    });
  }

  void swap(const Pair& pair) { out_.line("SWAP({}, {}, {})", pair.type, pair.now, pair.next); }

  void sort(int population) {
    const ir::Population& agents = program_.populations[population];
    if (!agents.has_position()) return;
    const Stored& stored = stored_[population];
    const auto axis = [&](int i) {
      return stored.columns[agents.position + program_.space.position_axis(i)].now;
    };
    out_.block(fmt::format("if (!row_counts[{}].is_sorted)", population), [&] {
      out_.line(
          "restore_order(row_counts[{}].rows, &{}.cells, {}, {}, {}, {}, {}, {}, keys, order, "
          "spare);",
          population, stored.index, axis(0), axis(1), axis(2), stored.columns.front().now,
          stored.columns.back().now, stored.starts);
      out_.line("const int rows = row_counts[{0}].rows = row_counts[{0}].owned;", population);
      for (const Pair& pair : stored.columns)
        out_.line("REORDER({}, {}, rows, {}, {})", pair.type, pair.width, pair.now, pair.next);
      out_.line("row_counts[{}].is_sorted = 1;", population);
    });
  }

  std::string argument(int step, const Argument& argument) const {
    const Stored& own = stored_[program_.steps[step].population];
    switch (argument.kind) {
      case Kind::Column: return stored_[argument.index].columns[argument.column].now;
      case Kind::Result: return own.columns[argument.column].next;
      case Kind::State: return own.columns.back().now;
      case Kind::NextState: return own.columns.back().next;
      case Kind::OwnLines: return "own_lines";
      case Kind::Globals: return "globals";
      case Kind::ConstantTables: return "constant_tables";
      case Kind::EdgeArray: return edge_arrays_.at({argument.index, argument.column});
      case Kind::Index: return stored_[argument.index].index;
      case Kind::Starts: return stored_[argument.index].starts;
      default: return outboxes_.at({step, argument.index})[argument.column];
    }
  }

  void step(int index) {
    const StepKernel& kernel = kernels_[index];
    const analysis::Effects& effects = kernel.effects;
    const int own = effects.population;
    const Pair* state = effects.removes ? &stored_[own].columns.back() : nullptr;
    if (effects.has_near) sort(own);
    for (const auto& sought : effects.neighbour_reads) sort(sought.first);
    if (state != nullptr)
      out_.line("PIPELINE for (int i = 0; i < row_counts[{}].rows; ++i) {}[i] = {}[i];", own,
                state->next, state->now);
    out_.line("launch.step = {};", index);
    // This shape is always specialised, so the width is a literal.
    out_.line("launch.run = launch.rows = row_counts[{}].rows / {};", own,
              kernel.by_lines ? program_.space.line_length()->value.integer : 1);
    out_.line("launch.outbox_rows = room[{}];", index);
    std::string arguments;
    for (const Argument& each : kernel.arguments) arguments += ", " + argument(index, each);
    out_.line("{}_all(launch, status{});", kernel.name, arguments);
    out_.line("if (status->failed_serial != 0) break;");
    for (const int outbox : effects.outboxes) {
      out_.line("if ((uint)COUNTERS(status)[{}] > (uint)launch.outbox_rows) break;",
                program_.populations.size() + outbox);
    }
    for (const int outbox : effects.outboxes)
      out_.line("progress->has_appended |= COUNTERS(status)[{}];",
                program_.populations.size() + outbox);
    if (index == program_.stages.front().index &&
        program_.stages.front().kind == ir::Stage::Kind::Step) {
      out_.line(
          "for (int i = 0; i < {} && progress->stages > 0; ++i) progress->agent_steps += "
          "row_counts[i].owned;",
          stored_.size());
    }
    for (const int column : effects.writes) swap(stored_[own].columns[column]);
    if (effects.moves) out_.line("row_counts[{}].is_sorted = 0;", own);
    if (state == nullptr) return;
    swap(*state);
    out_.line("row_counts[{}].is_sorted &= status->removed == 0;", own);
    out_.line("row_counts[{}].owned -= status->removed;", own);
    out_.line("status->removed = 0;");
  }

  const ir::Program& program_;
  const std::vector<StepKernel>& kernels_;
  std::optional<int32_t> on_chip_rows_;
  Names names_;
  std::vector<std::string> parameters_ = {"Launch launch",
                                          "global Status* status",
                                          "const int first",
                                          "const long count",
                                          "global Progress* progress",
                                          "global RowCounts* row_counts",
                                          "global uchar* swapped",
                                          "global const int* room",
                                          "global const uchar* globals",
                                          "global const uchar* constant_tables",
                                          "global const int* own_lines",
                                          "global int* keys",
                                          "global int* order",
                                          "global int* spare"};
  std::vector<Stored> stored_;
  std::map<std::pair<int, int>, std::vector<std::string>> outboxes_;  // by step and outbox
  std::map<std::pair<int, int>, std::string> edge_arrays_;
  Text out_;
};

}  // namespace

std::set<int> fused_steps(const ir::Program& program) {
  std::set<int> steps;
  for (const ir::Stage& stage : program.stages) {
    if (stage.kind == ir::Stage::Kind::Step) steps.insert(stage.index);
  }
  return steps;
}

bool can_fuse(const ir::Program& program, const std::vector<StepKernel>& kernels) {
  return std::ranges::none_of(fused_steps(program),
                              [&](int step) { return kernels[step].effects.interacts(); });
}

std::vector<Argument> fused_edge_arrays(const std::vector<StepKernel>& kernels) {
  std::vector<Argument> arrays;
  for (const StepKernel& kernel : kernels) {
    for (const Argument& argument : kernel.arguments) {
      if (argument.kind == Kind::EdgeArray && std::ranges::count(arrays, argument) == 0)
        arrays.push_back(argument);
    }
  }
  return arrays;
}

std::optional<int32_t> rows_that_fit(const ir::Program& program, size_t bytes) {
  constexpr int64_t kFewestRows = 16;
  constexpr int64_t kPadding = 128;             // for the alignment of each array
  auto left = static_cast<int64_t>(bytes / 2);  // each column has two buffers
  int64_t of_agents = 0;
  for (const ir::Population& population : program.populations) {
    int64_t row = population.is_place() ? 0 : 1;
    for (const ir::ColumnSpec& column : population.columns)
      row += static_cast<int64_t>(size_of(column.type)) * column.width;
    left -= kPadding * (std::ssize(population.columns) + 1);
    if (population.is_place()) {
      left -= row * program.space.places()->value.integer;
    } else {
      of_agents += row;
    }
  }
  const int64_t rows = left / std::max<int64_t>(of_agents, 1);
  return rows < kFewestRows ? std::nullopt : std::optional(static_cast<int32_t>(rows));
}

std::string write_timesteps(const ir::Program& program, const std::vector<StepKernel>& kernels,
                            std::optional<int32_t> on_chip_rows) {
  return TimestepsWriter(program, kernels, on_chip_rows).write();
}

}  // namespace absim::codegen
