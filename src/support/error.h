// The one exception that reaches the user, with the exit status that goes with it.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

#include "support/format.h"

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

/// "FILE:LINE", or only the file if the `line` is 0. See `is_argument` for the exception.
std::string origin_of(const std::string& file, int64_t line = 0);

/// True if the file holds a value that a program has passed, such as a data frame. Such a file lies
/// in a folder called "absim-arguments" and is named after its argument. Messages show that name in
/// place of its path, and a row in place of a line.
bool is_argument(const std::string& file);

/// A `line` of 0 blames the file as a whole.
template <typename... Args>
Error bad_file(const std::string& file, int64_t line, fmt::format_string<Args...> text,
               Args&&... args) {
  return {ExitCode::BadInput,
          origin_of(file, line) + ": error: " + fmt::format(text, std::forward<Args>(args)...)};
}

}  // namespace absim
