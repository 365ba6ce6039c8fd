// Collects the errors and warnings of one model, so that the user sees many of them at once.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "support/source.h"

namespace absim::frontend {

/// Unwinds to the next statement or declaration once an error has been recorded.
struct Abandoned : std::exception {};

class Diagnostics {
 public:
  explicit Diagnostics(const Source& source) : source_(source) {}

  /// Throws the collected errors once there are too many to be of use.
  void error(SourceRange range, const std::string& message, const std::string& hint = {});
  [[noreturn]] void fail(SourceRange range, const std::string& message,
                         const std::string& hint = {});
  void warn(SourceRange range, const std::string& message, const std::string& hint = {});

  bool has_errors() const { return !errors_.empty(); }
  void throw_errors() const;
  std::vector<std::string> warnings() const { return in_order(warnings_); }

 private:
  struct Entry {
    SourceRange range;
    std::string text;
  };
  static void record(std::vector<Entry>& entries, Entry entry);
  static std::vector<std::string> in_order(std::vector<Entry> entries);

  const Source& source_;
  std::vector<Entry> errors_;
  std::vector<Entry> warnings_;
};

/// Runs `action`; false if it was abandoned.
template <typename Action>
bool attempt(const Action& action) {
  try {
    action();
    return true;
  } catch (const Abandoned&) {
    return false;
  }
}

}  // namespace absim::frontend
