#include "control/sweep_folder.h"

#include "io/readers/table_file.h"
#include "support/strings.h"
#include "support/text_file.h"
#include "viewing/saved_sweep.h"

namespace absim::control {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kSignature = "\nThe identity of this run has the checksum ";

/// The number in `simulate`, unless only running main would tell.
std::optional<int32_t> timesteps_of(const ir::BoundProgram& bound) {
  const ir::Block& main = bound.program.main.body;
  const ir::Expr& count =
      std::ranges::find(main, bound.program.timestep_count, &ir::Stmt::variable)->args[0];
  if (!count->is_invariant) return std::nullopt;
  return static_cast<int32_t>(bound.bindings.value_of(count).integer);
}

/// For a result of a release that kept no identity. It names its inputs by their paths, so they are
/// taken to be the same if they are older than it.
bool is_earlier_result_of(const results::Hdf5File& file, const scenario::Scenario& wanted) {
  const ir::BoundProgram bound = wanted.load();
  std::vector<std::string> inputs = bound.bindings.read.files;
  for (const auto& input : wanted.options.inputs)
    std::ranges::transform(input.second.paths, std::back_inserter(inputs), readers::file_of);
  const auto is_newer = [&](const std::string& input) {
    std::error_code absent;
    return fs::last_write_time(input, absent) > fs::last_write_time(file.path(), absent);
  };

  const std::string text = file.read_text("/run/scenario");
  const auto planned = static_cast<int32_t>(
      parse_integer(split_lines(text.substr(text.find("\nsteps = ") + 9))[0]).value_or(0));
  const std::string asked = wanted.to_toml(
      bound.bindings, wanted.timesteps.value_or(timesteps_of(bound).value_or(planned)));
  // The first line has the model's path, which may have changed.
  return std::ranges::none_of(inputs, is_newer) &&
         file.read_text("/run/model") == bound.program.source.text &&
         text.substr(text.find('\n') + 1) == asked.substr(asked.find('\n') + 1);
}

}  // namespace

SweepFolder::SweepFolder(session::Request request, fs::path path)
    : request_(std::move(request)),
      path_(std::move(path)),
      model_(request_.resolve().read_model()),
      sweep_(request_.settings, model_) {}

std::string SweepFolder::stem(int64_t run) const { return path_ / fmt::format("run-{:04}", run); }

session::Request SweepFolder::request_for(int64_t run) const {
  session::Request request = request_;
  for (const auto& [key, value] : sweep_.overrides(run)) request.settings[key] = value;
  request.result_path = stem(run) + ".h5";
  request.file_prefix = stem(run) + ".";
  request.quiet = true;
  return request;
}

bool SweepFolder::is_finished(int64_t run) const {
  if (std::error_code absent; !fs::exists(stem(run) + ".h5", absent)) return false;
  try {
    const results::Hdf5File file = results::Hdf5File::open(stem(run) + ".h5");
    const scenario::Scenario wanted = request_for(run).resolve();
    return file.has("/run/identity")
               ? checkpoint::is_result_of(file, model_.text, wanted.options, request_.plan(wanted),
                                          request_.sweep->checksums)
               : is_earlier_result_of(file, wanted);
  } catch (const Error&) {
    return false;
  }
}

std::string SweepFolder::signature(int64_t run) const {
  const scenario::Scenario wanted = request_for(run).resolve();
  const std::string identity = checkpoint::describe_request(
      model_.text, wanted.options, request_.plan(wanted), {}, request_.sweep->checksums);
  return fmt::format("{}{:016x}.\n", kSignature,
                     stable_hash(identity + std::to_string(wanted.timesteps.value_or(-1))));
}

void SweepFolder::clear_failure(int64_t run) const {
  std::error_code ignored;
  fs::remove(stem(run) + ".error", ignored);
}

void SweepFolder::note_failure(int64_t run, const std::string& why) const {
  write_text_file(stem(run) + ".error", why + signature(run));
}

bool SweepFolder::has_failed(int64_t run) const {
  try {
    std::error_code absent;
    return fs::exists(stem(run) + ".error", absent) &&
           read_text_file(stem(run) + ".error").ends_with(signature(run));
  } catch (const Error&) {
    return false;  // another task has just begun the run again
  }
}

void SweepFolder::write_tables(std::optional<int64_t> task) const {
  bool has_ended = true;
  std::string text = "run,replication,seed,";
  for (const std::string& key : sweep_.keys()) text += csv_field(key) + ",";
  text += "status,file\n";
  for (int64_t run = 0; run < sweep_.runs(); ++run) {
    scenario::Settings values = sweep_.overrides(run);
    text += fmt::format("{},{},{},", run, sweep_.replication(run), values.at("seed").text);
    for (const std::string& key : sweep_.keys())
      text += csv_field(origin_of(values[key].text)) + ",";
    const std::string status =
        has_failed(run) ? "failed" : (is_finished(run) ? "done" : "unfinished");
    has_ended = has_ended && status != "unfinished";
    text += fmt::format("{},{}.h5\n", status, fs::path(stem(run)).filename().string());
  }
  write_table("index", text, task.value_or(0));

  // This reads every run's series, so it is left to the last task of an array job, unless the
  // table of an earlier sweep would stay.
  if (std::error_code absent; !task || has_ended || fs::exists(path_ / "outcomes.csv", absent))
    write_table("outcomes", viewing::SavedSweep(path_).to_csv(), task.value_or(0));
}

void SweepFolder::write_table(const std::string& name, const std::string& text,
                              int64_t task) const {
  const std::string draft = stem(task) + "." + name;
  const std::string path = path_ / (name + ".csv");
  write_text_file(draft, text);
  fs::rename(draft, path);
  session::Console(true, request_.quiet)
      .print(fmt::format("the {} {} {}\n", name, name == "index" ? "is" : "are in", path));
}

}  // namespace absim::control
