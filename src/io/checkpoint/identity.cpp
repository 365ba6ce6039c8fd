#include "io/checkpoint/identity.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/checkpoint/folder.h"
#include "io/readers/raster_files.h"
#include "io/readers/table_file.h"
#include "io/readers/text_value.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::checkpoint {
namespace {

constexpr int64_t kFormatVersion = 4;
constexpr const char* kGraphSeed = "graph_seed";
constexpr const char* kCompanions = "what lies beside ";
constexpr const char* kGroupInFile = "the group of ";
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

bool uses_graph_seed(const ir::Program& program, const binding::Options& options) {
  const auto is_generated = [&](const ir::Network& network) {
    return !network.generator.empty() && !options.inputs.contains(network.name);
  };
  return std::ranges::any_of(program.space.networks, is_generated) ||
         std::ranges::count(program.prologue, ir::Definition::Kind::Reader, &ir::Definition::kind) >
             0;
}

std::string describe_precision(const binding::Options& options) {
  return fmt::format("precision = {}\n", options.real == ir::Scalar::Float32 ? "single" : "double");
}

std::string describe_graph_seed(const binding::Options& options) {
  return fmt::format("{} = {}\n", kGraphSeed, options.graph_seed.value_or(options.seed));
}

std::string describe_settings(const binding::Options& options,
                              const std::map<std::string, std::string>& params,
                              const std::vector<std::string>& files, InputChecksums& checksums) {
  std::string text = fmt::format("seed = {}\n", options.seed);
  for (const auto& [name, value] : params) text += fmt::format("params.{} = {}\n", name, value);
  for (const auto& [name, input] : options.inputs) {
    text += fmt::format("inputs.{} = a file with {}\n", name, checksums.describe(input.paths));
    if (input.paths.size() != 1) continue;
    const std::string& path = input.paths[0];
    if (const std::string file = readers::file_of(path); file != path)
      text += fmt::format("{}inputs.{} = {}\n", kGroupInFile, name, path.substr(file.size() + 1));
    if (const std::optional<readers::Companions> beside = readers::companions_of(path))
      text += fmt::format("{}inputs.{} = measures with checksum {:016x} and files with {}\n",
                          kCompanions, name, stable_hash(beside->measures),
                          checksums.describe(beside->files));
  }
  for (const auto& [name, reading] : options.readings) {
    for (const auto& [key, value] : reading.keys)
      text += fmt::format("read.{}.{} = {}\n", name, key, value);
  }
  if (!files.empty())
    text += fmt::format("{} = those with {}\n", kRoadFiles, checksums.describe(files));
  return text;
}

/// Empty if there is no such source.
std::string describe_origin(const std::string& branch, InputChecksums& checksums) {
  if (branch.empty()) return "";
  const Folder folder(branch, {});
  const std::vector<Folder::Entry> entries = folder.checkpoints();
  const std::string path = entries.empty() ? branch : folder.path_of(entries.front().name);
  std::error_code absent;
  return std::filesystem::exists(path, absent) ? checksums.describe({path}) : "";
}

using Values = std::map<std::string, std::string>;

Values values_in(const std::string& lines) {
  Values values;
  for (const std::string& line : split_lines(lines)) {
    const size_t equals = line.find(" = ");
    if (equals != std::string::npos) values[line.substr(0, equals)] = line.substr(equals + 3);
  }
  return values;
}

/// Compares the keys for which `matters` holds.
void compare_keys(const std::string& saved, const std::string& now,
                  const std::function<bool(const std::string&)>& matters,
                  std::vector<std::string>& differences) {
  Values before = values_in(saved);
  Values after = values_in(now);
  for (const auto& entry : before) after.try_emplace(entry.first, "unset");
  for (const auto& [key, value] : after) {
    const std::string& old = before.try_emplace(key, "unset").first->second;
    if (old != value && matters(key))
      differences.push_back(fmt::format("{} was {}, and is now {}", key, old, value));
  }
}

/// The keys of the params from which an invariant is computed.
std::set<std::string> params_behind(const ir::Program& program, const ir::Expr& invariant) {
  std::set<std::string> keys;
  // A definition needs only earlier ones, so taking the last first visits each once.
  for (std::set<int> needed = program.dependencies({.values = {invariant}}); !needed.empty();) {
    const ir::Definition& definition = program.prologue[needed.extract(--needed.end()).value()];
    if (definition.kind == ir::Definition::Kind::Param) keys.insert("params." + definition.name);
    needed.merge(program.dependencies(definition));
  }
  return keys;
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

Identity::Identity(const ir::BoundProgram& bound, const binding::Options& options, const Plan& plan,
                   InputChecksums& checksums, const cluster::Communicator& ranks)
    : model_(bound.program.source.text),
      layout_(describe_precision(options) + describe_space(bound.bindings.space, ranks)),
      version_(kFormatVersion) {
  const auto& [program, bindings] = bound;
  for (const ir::Population& population : program.populations)
    layout_ += fmt::format("{} = {} numbers\n", population.name(), population.type->size());
  if (uses_graph_seed(program, options)) layout_ += describe_graph_seed(options);

  ranks.together([&] {
    if (!ranks.is_root()) return;
    settings_ =
        describe_settings(options, bound.bindings.params, bound.bindings.read.files, checksums);
    origin_ = describe_origin(plan.branch, checksums);
  });
  ranks.broadcast(settings_);
  ranks.broadcast(origin_);
  if (!bindings.read.files.empty() && options.is_of_first_release) settings_ += kFirstReading;
}

Identity Identity::of_checkpoint(const results::Hdf5File& file) {
  Identity saved;
  saved.version_ = file.integer_attribute("/", "checkpoint_version");
  if (saved.version_ > kFormatVersion)
    throw bad_file(file.path(), 0, "this checkpoint has format {}, and needs a later absim",
                   saved.version_);
  saved.model_ = file.read_text("/model");
  saved.layout_ = file.read_text("/layout");
  saved.settings_ = file.read_text("/settings");
  if (file.has("/origin")) saved.origin_ = file.read_text("/origin");
  if (saved.version_ == 1 && values_in(saved.settings_).contains(kRoadFiles))
    saved.settings_ += kFirstReading;
  return saved;
}

void Identity::write_to_checkpoint(results::Hdf5File& file) const {
  file.set_attribute("/", "checkpoint_version", kFormatVersion);
  file.write_text("/model", model_);
  file.write_text("/layout", layout_);
  file.write_text("/settings", settings_);
  if (!origin_.empty()) file.write_text("/origin", origin_);
}

void Identity::continue_from(const Identity& saved, bool is_branch, const ir::Program& program,
                             const std::string& path) {
  // Formats 1 to 3 keep neither these keys nor the simulated time.
  const bool is_old = saved.version_ < 4;
  const auto is_kept = [&](const std::string& key) {
    return !is_old ||
           !(key == kGraphSeed || key.starts_with(kCompanions) || key.starts_with(kGroupInFile));
  };
  const std::set<std::string> behind_time = is_old && program.events
                                                ? params_behind(program, program.events->every)
                                                : std::set<std::string>();

  std::vector<std::string> differences;
  compare_models(saved.model_, model_, differences);
  compare_keys(saved.layout_, layout_, is_kept, differences);
  const size_t of_state = differences.size();
  compare_keys(
      saved.settings_, settings_,
      [&](const std::string& key) { return is_branch ? behind_time.contains(key) : is_kept(key); },
      differences);
  if (!is_branch && !is_old && !origin_.empty() && origin_ != saved.origin_)
    differences.emplace_back("it has not branched from the checkpoint that --branch now names");
  if (!is_branch) origin_ = saved.origin_.empty() ? origin_ : saved.origin_;
  if (differences.empty()) return;

  if (of_state == 0)
    differences.emplace_back(
        is_branch
            ? "that changes 'every', and a checkpoint of an earlier release does not say what "
              "time it has reached"
            : "to start a new run from this checkpoint, use --branch");
  if (is_old &&
      (differences.front().starts_with("graph was") || differences.front().starts_with("network ")))
    differences.emplace_back("a generated graph stays the same only while 'graph_seed' does");
  if (saved.model_ != model_)
    differences.push_back(
        fmt::format("to go on with the earlier text, add '--set checkpoint.earlier_models={}'",
                    checksum_of_model(saved.model_)));
  throw bad_file(path, 0, "this checkpoint is of another run:\n  {}", join(differences, "\n  "));
}

std::optional<uint64_t> Identity::graph_seed() const {
  return parse_integer(values_in(layout_)[kGraphSeed]);
}

bool Identity::reads_as_first_release() const {
  return settings_.find(kFirstReading) != std::string::npos;
}

std::string checksum_of_model(const std::string& text) {
  return fmt::format("{:016x}", stable_hash(text));
}

std::string describe_request(const std::string& model, const binding::Options& options,
                             const Plan& plan, const std::vector<std::string>& files,
                             InputChecksums& checksums) {
  std::map<std::string, std::string> params;
  for (const auto& [name, setting] : options.params) {
    // One number can be written in many ways.
    const std::optional<int64_t> whole = readers::parse_whole_number(setting.text);
    const std::optional<double> real = parse_real(setting.text);
    params[name] =
        whole ? std::to_string(*whole) : (real ? fmt::format("{}", *real) : setting.text);
  }
  std::string text = fmt::format("model = a text with checksum {}\n", checksum_of_model(model)) +
                     describe_precision(options) + describe_graph_seed(options) +
                     describe_settings(options, params, files, checksums) +
                     fmt::format("output.every = {}\n", plan.output_every);
  if (!plan.branch.empty())
    text += fmt::format("branch = a checkpoint with {}\n", describe_origin(plan.branch, checksums));
  return text;
}

bool is_result_of(const results::Hdf5File& result, const std::string& model,
                  const binding::Options& options, const Plan& plan, InputChecksums& checksums) {
  const int64_t wanted =
      plan.timesteps ? *plan.timesteps : result.integer_attribute("/run", "model_steps");
  return result.integer_attribute("/run", "planned_steps") == wanted &&
         result.read_text("/run/identity") ==
             describe_request(model, options, plan, split_lines(result.read_text("/run/files")),
                              checksums);
}

}  // namespace absim::checkpoint
