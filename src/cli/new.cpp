// `absim new`.
#include <algorithm>
#include <filesystem>

#include "cli/commands.h"
#include "cli/shipped.h"

#include "support/strings.h"
#include "support/text_file.h"

namespace absim::cli {

namespace fs = std::filesystem;

void start_new(const CommandLine& line) {
  const std::vector<std::string> names = shipped_names();
  const fs::path folder = line.file;
  const auto is_shipped = [&](const std::string& name) {
    return std::ranges::count(names, name) > 0;
  };
  const std::string origin =
      line.from.empty() ? (is_shipped(folder.filename()) ? folder.filename().string() : "boids")
                        : line.from;
  if (!is_shipped(origin))
    throw bad_input("there is no shipped scenario {}; {}", excerpt(origin),
                    alternatives(origin, names));
  if (fs::exists(folder)) throw bad_file(folder, 0, "this exists already; name a new folder");
  make_folder(folder);
  for (const fs::path& file : fs::directory_iterator(shipped_folder() / origin)) {
    if (file.extension() == ".abl" || file.filename() == "scenario.toml")
      write_text_file(folder / file.filename(), read_text_file(file));
  }
  if (!line.quiet)
    fmt::print(
        "{0} is a copy of {1}. Change {0}/model.abl, and run it with\n  absim {0}/scenario.toml\n",
        line.file, origin);
}

}  // namespace absim::cli
