#include "io/checkpoint/identity.h"

#include <algorithm>

#include "io/checkpoint/folder.h"
#include "io/readers/table_file.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::checkpoint {
namespace {

constexpr const char* kRoadFiles = "the road files";
constexpr const char* kFirstReading = "their reading = that of the first release\n";

/// Of the slices of all ranks, end to end. Each rank goes on from the hash of those before it.
uint64_t checksum_of(const ir::GraphSlice& list, const cluster::Communicator& ranks) {
  const std::string_view bytes(reinterpret_cast<const char*>(list.targets.data()),
                               list.targets.size() * sizeof(int32_t));
  uint64_t hash = stable_hash("");
  for (int rank = 0; rank < ranks.size(); ++rank)
    hash = ranks.total(rank == ranks.rank() ? static_cast<int64_t>(stable_hash(bytes, hash)) : 0);
  return hash;
}

std::string describe_space(const ir::Space& space, const cluster::Communicator& ranks) {
  std::string text =
      fmt::format("space = {} x {} x {} places", space.size[0], space.size[1], space.size[2]);
  for (int axis = 0; axis < space.dimensions && (space.periodic || space.is_scaled); ++axis) {
    text += fmt::format(", {}from {} to {}", space.periodic ? "wrapping " : "", space.min[axis],
                        space.max[axis]);
  }
  const auto add_edges = [&](const std::string& name, int64_t edges, uint64_t checksum) {
    text += fmt::format("\n{} = {} edges with checksum {:016x}", name, edges, checksum);
  };
  if (space.has_vertices() && space.networks.empty())
    add_edges(ir::Network::kMain, 0, stable_hash(""));
  for (int index = 0; index < std::ssize(space.networks); ++index) {
    const ir::Network& network = space.networks[index];
    add_edges((network.is_main() ? "" : "network ") + network.name, space.edges(index),
              checksum_of(space.edge_lists[ir::forward_list(index)], ranks));
  }
  return text + "\n";
}

uint64_t checksum_of(const std::vector<std::string>& paths) {
  uint64_t sum = 0;
  for (const std::string& path : paths) sum = 31 * sum + file_checksum(readers::file_of(path), {});
  return sum;
}

void compare_keys(const std::string& saved, const std::string& now,
                  std::vector<std::string>& differences) {
  std::map<std::string, std::array<std::string, 2>> values;
  for (const int side : {0, 1}) {
    for (const std::string& line : split_lines(side == 0 ? saved : now)) {
      const size_t equals = line.find(" = ");
      values.try_emplace(line.substr(0, equals), std::array<std::string, 2>{"unset", "unset"})
          .first->second[side] = line.substr(equals + 3);
    }
  }
  for (const auto& [key, pair] : values) {
    if (pair[0] != pair[1])
      differences.push_back(fmt::format("{} was {}, and is now {}", key, pair[0], pair[1]));
  }
}

void compare_models(const std::string& saved, const std::string& now,
                    std::vector<std::string>& differences) {
  const std::vector<std::string> before = split_lines(saved);
  const std::vector<std::string> after = split_lines(now);
  const auto [old_line, new_line] = std::ranges::mismatch(before, after);
  if (old_line == before.end() && new_line == after.end()) return;
  differences.push_back(fmt::format("the model differs from line {} on:\n    was: {}\n    now: {}",
                                    old_line - before.begin() + 1,
                                    old_line == before.end() ? "(the end)" : trim(*old_line),
                                    new_line == after.end() ? "(the end)" : trim(*new_line)));
}

}  // namespace

Identity::Identity(const ir::Program& program, const ir::Bindings& bindings,
                   const binding::Options& options, const cluster::Communicator& ranks)
    : model(program.source.text),
      layout(fmt::format("precision = {}\n{}",
                         program.real == ir::Scalar::Float32 ? "single" : "double",
                         describe_space(bindings.space, ranks))),
      settings(fmt::format("seed = {}\n", options.seed)) {
  for (const ir::Population& population : program.populations) {
    layout += fmt::format("{} = {} numbers\n", population.name(), population.type->size());
  }
  for (const auto& [name, value] : bindings.params)
    settings += fmt::format("params.{} = {}\n", name, value);
  for (const auto& [name, input] : options.inputs) {
    settings +=
        fmt::format("inputs.{} = a file with checksum {:016x}\n", name, checksum_of(input.paths));
  }
  for (const auto& [name, reading] : options.readings) {
    for (const auto& [key, value] : reading.keys)
      settings += fmt::format("read.{}.{} = {}\n", name, key, value);
  }
  if (!bindings.read.files.empty())
    settings += fmt::format("{} = those with checksum {:016x}\n", kRoadFiles,
                            checksum_of(bindings.read.files));
  if (!bindings.read.files.empty() && options.is_of_first_release()) settings += kFirstReading;
}

void Identity::migrate_from_first_release() {
  if (settings.find(kRoadFiles) != std::string::npos) settings += kFirstReading;
}

bool Identity::reads_as_first_release() const {
  return settings.find(kFirstReading) != std::string::npos;
}

void require_same(const Identity& saved, const Identity& now, bool is_branch,
                  const std::string& path) {
  std::vector<std::string> differences;
  compare_models(saved.model, now.model, differences);
  compare_keys(saved.layout, now.layout, differences);
  const bool could_branch = differences.empty();
  if (!is_branch) compare_keys(saved.settings, now.settings, differences);
  if (differences.empty()) return;
  if (could_branch)
    differences.emplace_back("to start a new run from this checkpoint, use --branch");
  if (differences.front().starts_with("graph was") || differences.front().starts_with("network "))
    differences.emplace_back("a generated graph stays the same only while 'graph_seed' does");
  throw bad_file(path, 0, "this checkpoint is of another run:\n  {}", join(differences, "\n  "));
}

}  // namespace absim::checkpoint
