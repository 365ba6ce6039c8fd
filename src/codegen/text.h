// Indented lines of C, and names for it that stay recognisable.
#pragma once

#include <map>
#include <string>

#include "ir/column.h"
#include "support/format.h"

namespace absim::codegen {

class Text {
 public:
  template <typename... Args>
  void line(fmt::format_string<Args...> format, Args&&... args) {
    text_.append(2 * depth_, ' ');
    text_ += fmt::format(format, std::forward<Args>(args)...);
    text_ += '\n';
  }

  /// Writes `head {`, then what `body` writes, then `}`.
  template <typename Body>
  void block(const std::string& head, const Body& body) {
    line("{}{}{{", head, head.empty() ? "" : " ");
    ++depth_;
    body();
    --depth_;
    line("}}");
  }

  void append(const Text& other);
  const std::string& str() const { return text_; }

 private:
  std::string text_;
  size_t depth_ = 0;
};

/// Every name ends in a number, so none is a keyword, a built-in or another name.
class Names {
 public:
  std::string fresh(std::string_view name);

 private:
  std::map<std::string, int> counts_;
};

/// In lanes, a bool is a mask of ints.
std::string type_name(ir::Scalar type, int lanes = 1);

/// As a column holds it.
std::string stored_type_name(ir::Scalar type);

std::string literal_text(ir::Scalar type, ir::Cell value);

/// Without the brackets that enclose all of it.
std::string bare(const std::string& expression);

}  // namespace absim::codegen
