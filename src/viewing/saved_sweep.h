// The folder of a sweep, as one table of its runs' values and outcomes.
#pragma once

#include <string>
#include <vector>

namespace absim::viewing {

class SavedSweep {
 public:
  struct Run {
    std::vector<std::string> index;   // its number, replication and seed
    std::vector<std::string> values;  // of the keys
    std::string status;
    std::string path;

    bool is_done() const { return status == "done"; }
  };

  struct Outcome {
    std::string name;
    std::vector<std::string> values;  // for each run, exactly; empty if it has none
  };

  explicit SavedSweep(const std::string& folder);

  std::vector<std::string> keys;  // that vary, such as "params.beta"
  std::vector<Run> runs;

  /// "beta" for "params.beta".
  std::string name_of_key(size_t key) const { return keys[key].substr(keys[key].find('.') + 1); }

  /// Reads the file of every run that is done.
  std::vector<Outcome> outcomes() const;

  /// A row for each run.
  std::string to_csv() const;
};

}  // namespace absim::viewing
