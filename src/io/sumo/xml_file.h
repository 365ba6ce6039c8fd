// One of SUMO's XML files, whose mistakes are blamed by line.
#pragma once

#include <optional>
#include <pugixml.hpp>
#include <string>
#include <vector>

#include "support/error.h"

namespace absim::sumo {

using Node = pugi::xml_node;

class XmlFile {
 public:
  explicit XmlFile(const std::string& path);

  const std::string& path() const { return path_; }
  Node root() const { return document_.document_element(); }

  template <typename... Args>
  Error error(Node node, fmt::format_string<Args...> text, Args&&... args) const {
    return bad_file(path_, line_at(node.offset_debug()), text, std::forward<Args>(args)...);
  }

  // These throw if the attribute is malformed, or missing and without a `fallback`.
  std::string text(Node node, const char* name) const;
  double number(Node node, const char* name, std::optional<double> fallback = {}) const;
  double positive(Node node, const char* name, std::optional<double> fallback = {}) const;
  int index(Node node, const char* name, size_t count) const;
  /// Seconds, also from "15:00:00" and "1:15:00:00".
  double time(Node node, const char* name, std::optional<double> fallback = {}) const;

 private:
  int64_t line_at(ptrdiff_t offset) const;
  [[noreturn]] void reject(Node node, const char* name, const std::string& expected) const;

  std::string path_;
  std::string text_;
  pugi::xml_document document_;
};

/// Without the spaces around it; empty if it is missing.
std::string attribute(Node node, const char* name);
std::vector<std::string> words(std::string_view text, std::string_view separators = " \t\n");

}  // namespace absim::sumo
