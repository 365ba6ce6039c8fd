// The one exception that reaches the user, with the exit status that goes with it.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

namespace absim {

enum class ExitCode { Done = 0, Failed = 1, BadInput = 2, Interrupted = 75 };

/// `what()` is the whole text to print, starting with its origin: a file and line, or "absim".
class Error : public std::runtime_error {
 public:
  Error(ExitCode code, const std::string& text) : std::runtime_error(text), code_(code) {}
  ExitCode code() const { return code_; }

 private:
  ExitCode code_;
};

/// Every rank throws this at the same point, so they can still write their output together.
struct CollectiveError : Error {
  using Error::Error;
};

/// A model has gone wrong as it ran.
struct ModelFault : CollectiveError {
  explicit ModelFault(const std::string& text) : CollectiveError(ExitCode::Failed, text) {}
};

template <typename... Args>
Error failure(fmt::format_string<Args...> text, Args&&... args) {
  return {ExitCode::Failed, "absim: error: " + fmt::format(text, std::forward<Args>(args)...)};
}

template <typename... Args>
Error bad_input(fmt::format_string<Args...> text, Args&&... args) {
  return {ExitCode::BadInput, "absim: error: " + fmt::format(text, std::forward<Args>(args)...)};
}

/// A `line` of 0 blames the file as a whole.
template <typename... Args>
Error bad_file(const std::string& file, int64_t line, fmt::format_string<Args...> text,
               Args&&... args) {
  const std::string origin = line > 0 ? fmt::format("{}:{}", file, line) : file;
  return {ExitCode::BadInput,
          origin + ": error: " + fmt::format(text, std::forward<Args>(args)...)};
}

}  // namespace absim
