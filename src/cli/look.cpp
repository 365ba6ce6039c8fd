// `absim inspect`, `diff`, `export` and `report`.
#include <filesystem>

#include "cli/commands.h"
#include "support/text_file.h"
#include "viewing/viewing.h"

namespace absim::cli {

namespace fs = std::filesystem;

void inspect(const CommandLine& line) { fmt::print("{}", viewing::inspect(line.file)); }

ExitCode diff(const CommandLine& line) {
  const std::string difference = viewing::diff(line.file, line.other_file, line.tolerance);
  if (!line.quiet)
    fmt::print("{}\n",
               difference.empty() ? "the results are the same" : "first difference: " + difference);
  return difference.empty() ? ExitCode::Done : ExitCode::Failed;
}

void export_results(const CommandLine& line) {
  const fs::path source = (fs::path(line.file) / "").parent_path();  // without a slash at its end
  const std::string folder = line.output.empty() ? source.stem().string() + ".export" : line.output;
  const auto announce = [&](const std::vector<std::string>& written) {
    for (const std::string& path : written) {
      if (!line.quiet) fmt::print("wrote {}\n", path);
    }
  };
  std::error_code ignored;
  const bool is_sweep = fs::is_directory(source, ignored);
  if (is_sweep && !line.format.empty() && line.format != "csv")
    throw bad_file(line.file, 0,
                   "a sweep is exported only as CSV; for another format, name one of its runs");
  make_folder(folder);
  if (is_sweep) return announce(viewing::export_sweep_csv(line.file, folder));
  for (const auto& [format, write] : {std::pair(std::string("csv"), &viewing::export_csv),
                                      {"xdmf", &viewing::export_xdmf},
                                      {"sumo", &viewing::export_sumo}}) {
    if (!line.format.empty() && line.format != format) continue;
    const std::vector<std::string> written = write(line.file, folder);
    if (written.empty() && line.format == "sumo")
      throw bad_file(line.file, 0, "this result has no records of road traffic");
    announce(written);
  }
}

void report(const CommandLine& line) {
  const std::string path = line.output.empty() ? "report.html" : line.output;
  if (std::error_code ignored; fs::equivalent(path, line.file, ignored))
    throw bad_file(path, 0, "the report is made from this file; name another with -o");
  write_text_file(path, viewing::report(line.file));
  if (!line.quiet) fmt::print("wrote {}\n", path);
}

}  // namespace absim::cli
