// The files of a sweep's runs, and the tables that list them. None of this is collective.
#pragma once

#include <filesystem>

#include "scenario/sweep.h"
#include "session/session.h"

namespace absim::control {

class SweepFolder {
 public:
  /// The `request` is for the sweep as a whole.
  SweepFolder(session::Request request, std::filesystem::path path);

  const std::filesystem::path& path() const { return path_; }
  const scenario::Sweep& sweep() const { return sweep_; }

  session::Request request_for(int64_t run) const;

  /// True if the run's file is complete, and is that of the scenario and inputs as they are now.
  bool is_finished(int64_t run) const;

  void clear_failure(int64_t run) const;
  void note_failure(int64_t run, const std::string& why) const;

  /// From the files alone, so that the tasks of an array job can each bring them up to date.
  void write_tables(std::optional<int64_t> task) const;

 private:
  std::string stem(int64_t run) const;
  bool has_failed(int64_t run) const;

  /// The last line of a run's file of errors, which tells it from that of an earlier sweep.
  std::string signature(int64_t run) const;
  void write_table(const std::string& name, const std::string& text, int64_t task) const;

  session::Request request_;
  std::filesystem::path path_;
  Source model_;
  scenario::Sweep sweep_;
};

}  // namespace absim::control
