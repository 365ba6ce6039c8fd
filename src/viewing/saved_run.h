// A result file, as the commands that look at one read it.
#pragma once

#include "io/results/hdf5_file.h"

namespace absim::viewing {

/// A snapshot or the final state.
struct Frame {
  std::string group;
  int64_t timestep = 0;
};

class SavedRun {
 public:
  explicit SavedRun(const std::string& path);

  const results::Hdf5File file;
  const std::map<std::string, std::vector<double>> attributes;  // of /run

  /// In order of time. A run that failed has no final state.
  std::vector<Frame> frames() const;
  /// Without the places' names, which are no numbers. None if the group is missing.
  std::vector<std::string> children(const std::string& group) const;
  /// Of the places of a type's group. None if the graph's file has not named them.
  std::vector<std::string> names(const std::string& group) const;
  /// Of a type's group, without the ids.
  std::vector<std::string> members(const std::string& group) const;
  /// The sides of a grid, x first; none for other types.
  std::vector<int64_t> sides(const std::string& group) const;
  /// Empty if the type has none.
  std::string position_of(const std::string& type) const;
  bool is_place(const std::string& type) const { return places_.contains(type); }
  bool is_vector(const std::string& type, const std::string& member) const {
    return vectors_.contains({type, member});
  }

  const std::set<std::pair<std::string, std::string>>& vectors() const { return vectors_; }

  /// The names of a member's values from 0: those of its enum, or of the constants that the model
  /// assigns to it or compares it with. None unless each value up to the greatest has one.
  std::vector<std::string> categories(const std::string& type, const std::string& member) const;

  bool is_on_grid() const { return is_on_grid_; }

  ir::Column column(const std::string& name) const { return file.read(name, file.type(name)); }
  std::vector<double> numbers(const std::string& name) const;
  /// Empty if it is missing.
  std::string text(const std::string& name) const {
    return file.has(name) ? file.read_text(name) : "";
  }

 private:
  std::map<std::string, std::string> positions_;
  std::set<std::string> places_;
  std::map<std::pair<std::string, std::string>, std::string> scalar_types_;  // by type and member
  std::map<std::string, std::vector<std::string>> enums_ = {{"bool", {"false", "true"}}};
  std::map<std::string, int64_t> constants_;  // the ints that are written as literals
  bool is_on_grid_ = false;
  std::set<std::pair<std::string, std::string>> vectors_;
};

}  // namespace absim::viewing
