#include "session/console.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "support/strings.h"

namespace absim::session {

Console::Console(bool is_first_rank, bool quiet, SharedWarnings* shared)
    : shared_(shared),
      prints_warnings_(is_first_rank),
      prints_notes_(is_first_rank && !quiet),
      is_terminal_(isatty(STDERR_FILENO) != 0),
      interval_(is_terminal_ ? 0.2 : 1),
      next_compiling_line_(is_terminal_ ? 0.5 : 2) {}

void Console::warn(const std::string& text) {
  if (prints_warnings_) warn_alone(text);
}

void Console::warn_alone(const std::string& text) {
  if (shared_ != nullptr && (!shared_->seen.insert(text).second || shared_->is_shown_later)) return;
  end_progress();
  fmt::print(stderr, "{}\n", text);
}

void Console::note(const std::string& text) {
  if (prints_notes_) warn("absim: note: " + text);
}

void Console::print(const std::string& text) {
  end_progress();
  if (prints_notes_) fmt::print("{}", text);
  std::fflush(stdout);
}

void Console::progress(int32_t done, int32_t first, int32_t total, double seconds) {
  if (!prints_notes_ || seconds < shown_at_ + interval_) return;
  shown_at_ = seconds;
  const double rate = (done - first) / seconds;
  std::string line =
      fmt::format("timestep {}, {:.{}f} per second", with_commas(done), rate, rate < 10 ? 2 : 0);
  if (total < kUntilItStops && done > first)
    line +=
        fmt::format(", {} left until {}", duration_text((total - done) / rate), with_commas(total));
  show(line);
  if (!is_terminal_) interval_ = std::min(1.5 * interval_, 300.0);
}

void Console::compiling(size_t done, size_t total, double seconds) {
  if (!prints_notes_ || seconds < next_compiling_line_) return;
  next_compiling_line_ = is_terminal_ ? seconds : 1.5 * seconds;
  show(fmt::format("compiling kernels: {} of {} parts after {:.1f} s; later runs will reuse them",
                   done, total, seconds));
}

void Console::setting_up(const std::string& doing, double seconds) {
  if (!prints_notes_ || seconds < next_set_up_line_) return;
  next_set_up_line_ = is_terminal_ ? seconds : 1.3 * seconds;
  show(fmt::format("setting up: {}, after {}", doing, duration_text(seconds)));
}

void Console::show(const std::string& line) {
  fmt::print(stderr, fmt::runtime(is_terminal_ ? "\r{}\033[K" : "{}\n"), line);
  is_line_open_ = is_terminal_;
}

void Console::end_progress() {
  if (is_line_open_) std::fputs("\r\033[K", stderr);
  is_line_open_ = false;
}

std::string duration_text(double seconds) {
  const auto whole = static_cast<int64_t>(seconds);
  if (whole < 100) return fmt::format("{:.{}f} s", seconds, whole < 10 ? 2 : 0);
  if (whole < 6000) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

}  // namespace absim::session
