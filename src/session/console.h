// What a run tells the user besides errors. Only the first rank prints.
#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

namespace absim::session {

/// A count of timesteps from this one on stands for "until the model stops".
constexpr int32_t kUntilItStops = 1'000'000'000;

/// The warnings of all the runs that a process makes for a sweep, so that each is shown once.
struct SharedWarnings {
  std::set<std::string> seen;
  bool is_shown_later = false;  // by the sweep's first rank, which may have shown the same
};

class Console {
 public:
  Console(bool is_first_rank, bool quiet, SharedWarnings* shared = nullptr);
  ~Console() { end_progress(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// Shown even with -q.
  void warn(const std::string& text);
  /// The same from any rank, for what may have happened on that one alone.
  void warn_alone(const std::string& text);
  void note(const std::string& text);
  void print(const std::string& text);

  /// Rewrites one line on a terminal; in a log, adds a line now and then.
  void progress(int32_t done, int32_t first, int32_t total, double seconds);

  /// The same while kernels are compiled, once that has taken a while.
  void compiling(size_t done, size_t total, double seconds);

  /// The same for the other parts of a set-up.
  void setting_up(const std::string& doing, double seconds);
  bool shows_progress() const { return prints_notes_; }

 private:
  void show(const std::string& line);
  void end_progress();

  SharedWarnings* shared_;
  bool prints_warnings_;
  bool prints_notes_;
  bool is_terminal_;
  bool is_line_open_ = false;
  double interval_;
  double shown_at_ = 0;
  double next_compiling_line_;
  double next_set_up_line_ = 3;
};

/// "0.52 s", "3 min 20 s", "2 h 5 min".
std::string duration_text(double seconds);

}  // namespace absim::session
