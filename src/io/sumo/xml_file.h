// SUMO's XML files, whose mistakes are blamed by line.
#pragma once

#include <optional>
#include <pugixml.hpp>
#include <string>
#include <vector>

#include "support/error.h"

namespace absim::sumo {

class XmlFile;

/// An element, with the file that it stands in.
struct Element {
  const XmlFile* file = nullptr;
  pugi::xml_node node;

  std::string_view name() const { return node.name(); }
  bool is(std::string_view other) const { return name() == other; }
  /// Without the spaces around it; empty if it is missing.
  std::string operator[](const char* attribute) const;
  bool has(const char* attribute) const { return !(*this)[attribute].empty(); }
  Element parent() const { return {file, node.parent()}; }
  /// Those of that name, or all.
  std::vector<Element> children(std::string_view name = "") const;

  template <typename... Args>
  Error error(fmt::format_string<Args...> text, Args&&... args) const {
    return error_at_line(fmt::format(text, std::forward<Args>(args)...));
  }

  // These throw if the attribute is malformed, or missing and without a `fallback`.
  std::string text(const char* attribute) const;
  double number(const char* attribute, std::optional<double> fallback = {}) const;
  double positive(const char* attribute, std::optional<double> fallback = {}) const;
  int index(const char* attribute, size_t count) const;
  bool flag(const char* attribute, std::optional<bool> fallback = {}) const;
  /// Seconds, also from "15:00:00" and "1:15:00:00".
  double time(const char* attribute, std::optional<double> fallback = {}) const;

 private:
  Error error_at_line(const std::string& text) const;
  [[noreturn]] void reject(const char* attribute, const std::string& expected) const;
};

class XmlFile {
 public:
  explicit XmlFile(const std::string& path);

  const std::string& path() const { return path_; }
  Element root() const { return {this, document_.document_element()}; }
  int64_t line_at(ptrdiff_t offset) const;
  /// Of a file that this one names.
  std::string path_of(std::string name) const;

 private:
  std::string path_;
  std::string text_;
  pugi::xml_document document_;
};

std::vector<std::string> words(std::string_view text, std::string_view separators = " \t\n");

}  // namespace absim::sumo
