// A scenario's keys as written, in a TOML file or on the command line, before they mean anything.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace absim::scenario {

struct Setting {
  std::string text;  // a string without its quotes; a list as "[a, b]"
  std::vector<std::string> items;
  bool is_list = false;
  std::string origin = "absim";  // "FILE:LINE" if it was written in a file
  std::string folder;            // that a path is relative to

  std::vector<std::string> origins;  // of the items, if each has a line of its own

  /// The items of a list, or else the one value.
  std::vector<std::string> values() const { return is_list ? items : std::vector{text}; }
  [[noreturn]] void reject(const std::string& key, const std::string& expected) const;
  int64_t integer(const std::string& key, int64_t least, int64_t most) const;
};

/// By dotted key, such as "params.size".
using Settings = std::map<std::string, Setting>;

/// The `text` is that of the file at `path`.
Settings parse_settings(const std::string& text, const std::string& path);

/// From "KEY=VALUE"; `option` names the flag, for the message.
std::pair<std::string, Setting> parse_assignment(const std::string& text,
                                                 const std::string& option);

/// As a TOML string.
std::string quoted(const std::string& text);

}  // namespace absim::scenario
