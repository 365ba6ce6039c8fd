#include "frontend/parse/expression_parser.h"

#include <algorithm>
#include <charconv>
#include <map>

#include "support/format.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ast::Expr;
using Kind = Expr::Kind;

constexpr int kTallestExpression = 1000;

/// Higher binds tighter; 0 is no binary operator.
int precedence(std::string_view symbol) {
  static const std::map<std::string_view, int> levels = {
      {"||", 1}, {"&&", 2}, {"|", 3},  {"^", 4},  {"&", 5},  {"==", 6}, {"!=", 6},
      {"<", 7},  {"<=", 7}, {">", 7},  {">=", 7}, {"..", 8}, {"<<", 9}, {">>", 9},
      {"+", 10}, {"-", 10}, {"*", 11}, {"/", 11}, {"%", 11}};
  const auto found = levels.find(symbol);
  return found == levels.end() ? 0 : found->second;
}

class ExpressionParser {
 public:
  explicit ExpressionParser(TokenCursor& tokens) : tokens_(tokens) {}

  // expression = binary [ "?" expression ":" expression ]
  Expr expression() {
    const TokenCursor::Nesting nesting(tokens_);
    Expr condition = binary(1);
    if (!tokens_.accept("?")) return condition;
    Expr result = around(Kind::Conditional, std::move(condition));
    add(result, expression());
    tokens_.expect(":");
    add(result, expression());
    return finish(std::move(result));
  }

 private:
  // binary = unary { OPERATOR unary }
  Expr binary(int least) {
    Expr left = unary();
    while (precedence(tokens_.peek().text) >= least) {
      left = around(Kind::Binary, std::move(left));
      left.name = symbol();
      if ((left.name.text == "+" || left.name.text == "-") && tokens_.at(left.name.text) &&
          (tokens_.at(";", 1) || tokens_.at(")", 1))) {
        tokens_.diagnostics().fail(left.name.range.to(tokens_.peek().range),
                                   fmt::format("there is no '{0}{0}'", left.name.text),
                                   fmt::format("write '{}= 1'", left.name.text));
      }
      add(left, binary(precedence(left.name.text) + 1));
      left = finish(std::move(left));
    }
    return left;
  }

  // unary = ( "-" | "+" | "!" | "~" ) unary | postfix
  Expr unary() {
    if (!tokens_.at("-") && !tokens_.at("+") && !tokens_.at("!") && !tokens_.at("~")) {
      return postfix();
    }
    const TokenCursor::Nesting nesting(tokens_);
    Expr result = start(Kind::Unary);
    result.name = symbol();
    add(result, unary());
    return finish(std::move(result));
  }

  // postfix = primary { "." NAME | "[" expression "]" }
  Expr postfix() {
    Expr result = primary();
    while (tokens_.at(".") || tokens_.at("[")) {
      const Token& token = tokens_.take();
      result = around(token.text == "." ? Kind::Member : Kind::Index, std::move(result));
      if (result.kind == Kind::Member) {
        result.name = tokens_.name("a member name");
      } else {
        add(result, expression());
        tokens_.close(token);
      }
      result = finish(std::move(result));
    }
    return result;
  }

  // primary = literal | named | "(" expression ")" | "{" expression, ... "}"
  Expr primary() {
    if (tokens_.at_name()) return named();
    if (tokens_.at("{")) {
      Expr result = start(Kind::List);
      tokens_.list("{", [&] { add(result, expression()); });
      return finish(std::move(result));
    }
    if (!tokens_.at("(")) return literal();
    const Token& opening = tokens_.take();
    Expr result = expression();
    tokens_.close(opening);
    result.range.begin = opening.range.begin;
    return finish(std::move(result));
  }

  // selection = TYPE NAME [ ":" expression ] [ "if" expression ] [ "by" expression [ "of"
  // expression ] ]
  Expr selection() {
    Expr result = start(Kind::Selection);
    result.labels = {tokens_.name("a type"), tokens_.name("a name")};
    for (const std::string_view word : {":", "if", "by", "of"}) {
      if (!tokens_.at(word) || (word == "of" && result.clause("by") == nullptr)) continue;
      result.labels.push_back(symbol());
      add(result, expression());
    }
    return finish(std::move(result));
  }

  // named = NAME [ "(" ( selection | expression ), ... ")" | "{" ( NAME ":" expression | ".." ),
  // ... "}" ]
  Expr named() {
    Expr result = start(Kind::Variable);
    result.name = tokens_.name("a name");
    if (tokens_.at("(")) {
      result.kind = Kind::Call;
      tokens_.list("(", [&] {
        const bool selects = result.operands.empty() && tokens_.at_name() && tokens_.at_name(1) &&
                             !tokens_.at("and", 1) && !tokens_.at("or", 1);
        add(result, selects ? selection() : expression());
      });
    } else if (tokens_.at("{") &&
               (tokens_.at(":", 2) || tokens_.at("}", 1) || tokens_.at("..", 1))) {
      result.kind = Kind::Record;
      tokens_.list("{", [&] {
        if (tokens_.accept("..")) {
          result.integer = 1;
          return;
        }
        result.labels.push_back(tokens_.name("a member name"));
        tokens_.expect(":");
        add(result, expression());
      });
    }
    return finish(std::move(result));
  }

  // literal = "true" | "false" | INTEGER | REAL | STRING
  Expr literal() {
    const Token& token = tokens_.peek();
    Expr result = start(Kind::Bool);
    if (token.kind == Token::Kind::Integer) {
      std::tie(result.kind, result.integer) = integer(token);
    } else if (token.kind == Token::Kind::Real) {
      const std::optional<double> value = parse_real(token.text);
      if (!value) tokens_.diagnostics().fail(token.range, excerpt(token.text) + " is not a number");
      result.kind = Kind::Float;
      result.number = *value;
    } else if (token.kind == Token::Kind::String) {
      result.kind = Kind::String;
      result.name.text = token.text.substr(1, token.text.size() - 2);
    } else if (token.text == "true" || token.text == "false") {
      result.integer = token.text == "true" ? 1 : 0;
    } else {
      tokens_.fail_expecting("an expression");
    }
    tokens_.take();
    return result;
  }

  // A literal is an int if it fits in one, and otherwise a long. Hexadecimal literals are bit
  // patterns. After a minus sign, a literal may be one greater than its type's greatest value.
  std::pair<Kind, int64_t> integer(const Token& token) {
    const bool hex = token.text.starts_with("0x") || token.text.starts_with("0X");
    const std::string_view digits = token.text.substr(hex ? 2 : 0);
    uint64_t value = 0;
    const char* last = digits.data() + digits.size();
    const auto [end, error] = std::from_chars(digits.data(), last, value, hex ? 16 : 10);
    if (end != last || digits.empty()) {
      tokens_.diagnostics().fail(token.range, excerpt(token.text) + " is not a number");
    }
    const uint64_t beyond = tokens_.previous().text == "-" ? 1 : 0;
    if (error != std::errc() || (!hex && value > INT64_MAX + beyond)) {
      tokens_.diagnostics().fail(token.range, "this number does not fit in a long",
                                 "add '.0' to make it a float");
    }
    if (value <= (hex ? UINT32_MAX : INT32_MAX + beyond))
      return {Kind::Int, static_cast<int32_t>(value)};
    return {Kind::Long, static_cast<int64_t>(value)};
  }

  ast::Name symbol() {
    const Token& token = tokens_.take();
    return {std::string(token.text), token.range};
  }

  Expr start(Kind kind) const { return {.kind = kind, .range = tokens_.peek().range}; }

  Expr around(Kind kind, Expr first) {
    Expr result{.kind = kind, .range = first.range};
    add(result, std::move(first));
    return result;
  }

  void add(Expr& parent, Expr operand) {
    parent.height = std::max(parent.height, operand.height + 1);
    if (parent.height > kTallestExpression) {
      tokens_.diagnostics().fail(
          parent.range, fmt::format("more than {} operations in a chain", kTallestExpression));
    }
    parent.operands.push_back(std::move(operand));
  }

  Expr finish(Expr expr) const {
    expr.range.end = tokens_.previous().range.end;
    return expr;
  }

  TokenCursor& tokens_;
};

}  // namespace

ast::Expr parse_expression(TokenCursor& tokens) { return ExpressionParser(tokens).expression(); }

}  // namespace absim::frontend
