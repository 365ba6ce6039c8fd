// A data file of a scenario, with the keys under [read.NAME] that say how to read it.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "support/error.h"

namespace absim::readers {

struct InputCache;

struct InputFile {
  std::string path;
  std::string name = "graph";  // of the input
  std::map<std::string, std::string> keys;
  /// Receives each message about a guess, whole.
  std::function<void(const std::string&)> on_note = [](const std::string& /*text*/) {};

  InputCache* cache = nullptr;
  bool needs_ids = false;  // references lead to the agents in this table

  /// Empty if it is not set.
  std::string key(const std::string& which) const {
    return keys.contains(which) ? keys.at(which) : "";
  }
  std::optional<bool> flag(const std::string& which) const {
    return keys.contains(which) ? std::optional(keys.at(which) == "true") : std::nullopt;
  }
  /// "--set read.graph.header=true", or the same in Python's form, for messages.
  std::string option(const std::string& which, const std::string& value) const {
    return is_argument(path) ? fmt::format(R"(settings={{"read.{}.{}": "{}"}})", name, which, value)
                             : fmt::format("--set read.{}.{}={}", name, which, value);
  }
  void note(const std::string& text) const { on_note(origin_of(path) + ": note: " + text); }
};

}  // namespace absim::readers
