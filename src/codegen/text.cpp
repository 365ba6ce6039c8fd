#include "codegen/text.h"

#include <algorithm>
#include <cmath>

#include "support/strings.h"
#include "support/text_file.h"

namespace absim::codegen {

using ir::Scalar;

void Text::append(const Text& other) {
  for (Lines lines(other.text_); lines.next();) line("{}", lines.text());
}

std::string Names::fresh(std::string_view name) {
  std::string base;
  for (const char c : lower_case(name)) {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0) {
      base += c;
    } else if (!base.empty() && base.back() != '_') {
      base += '_';
    }
  }
  if (base.empty() || std::isdigit(base.front()) != 0) base.insert(0, "v");
  if (base.back() != '_') base += '_';
  return base + std::to_string(++counts_[base]);
}

std::string type_name(Scalar type, int lanes) {
  if (lanes == 1) return type == Scalar::Bool ? "bool" : stored_type_name(type);
  return stored_type_name(type == Scalar::Bool ? Scalar::Int : type) + std::to_string(lanes);
}

std::string stored_type_name(Scalar type) {
  switch (type) {
    case Scalar::Bool: return "uchar";
    case Scalar::Int: return "int";
    case Scalar::Long: return "long";
    case Scalar::Float32: return "float";
    default: return "double";
  }
}

std::string literal_text(Scalar type, ir::Cell value) {
  std::string text = ir::to_text(type, value);
  if (type == Scalar::Int && value.integer == INT32_MIN) return "INT_MIN";
  if (type == Scalar::Long && value.integer == INT64_MIN) return "LONG_MIN";
  if (type == Scalar::Long) text += 'L';
  if (is_real(type)) {
    if (std::isnan(value.real())) return fmt::format("(({})NAN)", type_name(type));
    if (std::isinf(value.real()))
      return fmt::format("(({}){}INFINITY)", type_name(type), value.real() < 0 ? "-" : "");
    if (text.find_first_of(".e") == std::string::npos) text += ".0";
    if (type == Scalar::Float32) text += 'f';
  }
  return text.front() == '-' ? "(" + text + ")" : text;
}

std::string bare(const std::string& expression) {
  int depth = 0;
  for (size_t i = 0; i + 1 < expression.size(); ++i) {
    depth += (expression[i] == '(' ? 1 : 0) - (expression[i] == ')' ? 1 : 0);
    if (depth == 0) return expression;
  }
  return depth == 0 ? expression : expression.substr(1, expression.size() - 2);
}

}  // namespace absim::codegen
