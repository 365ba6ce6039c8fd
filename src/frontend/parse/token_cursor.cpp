#include "frontend/parse/token_cursor.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "support/strings.h"

namespace absim::frontend {
namespace {

constexpr int kDeepestNesting = 200;
constexpr auto kReserved = std::to_array<std::string_view>(
    {"if", "else", "while", "for", "break", "continue", "return", "true", "false"});

std::string_view closing_of(std::string_view opening) {
  if (opening == "(") return ")";
  return opening == "[" ? "]" : "}";
}

}  // namespace

TokenCursor::Nesting::Nesting(TokenCursor& cursor) : cursor_(cursor) {
  if (++cursor.depth_ <= kDeepestNesting) return;
  cursor.diagnostics_.error(cursor.peek().range,
                            fmt::format("nested more than {} levels deep", kDeepestNesting));
  cursor.diagnostics_.throw_errors();
}

TokenCursor::TokenCursor(const Source& source, Diagnostics& diagnostics)
    : source_(source), diagnostics_(diagnostics), tokens_(tokenize(source, diagnostics)) {}

const Token& TokenCursor::peek(size_t ahead) const {
  return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
}

const Token& TokenCursor::take() { return at_end() ? peek() : tokens_[at_++]; }

bool TokenCursor::at_name(size_t ahead) const {
  const Token& token = peek(ahead);
  if (token.kind == Token::Kind::Reference) return true;
  return token.kind == Token::Kind::Name && std::ranges::count(kReserved, token.text) == 0;
}

bool TokenCursor::accept(std::string_view text) {
  if (!at(text)) return false;
  ++at_;
  return true;
}

const Token& TokenCursor::expect(std::string_view text) {
  if (accept(text)) return previous();
  if (text != ";") fail_expecting(excerpt(text));

  // A semicolon is missing at the end of its line; if that is all, the next line can be read.
  const SourceRange last = previous().range;
  diagnostics_.error({last.end, last.end}, "expected ';' after " + excerpt(previous().text));
  if (source_.line_of(last) == source_.line_of(peek().range) && !at("}")) throw Abandoned();
  return previous();
}

ast::Name TokenCursor::name(std::string_view role) {
  if (!at_name()) fail_expecting(role);
  const Token& token = take();
  return {(token.kind == Token::Kind::Reference ? "ref " : "") + std::string(token.text),
          token.range};
}
void TokenCursor::close(const Token& opening) {
  if (accept(closing_of(opening.text))) return;
  fail_expecting(
      excerpt(closing_of(opening.text)),
      fmt::format("to close the '{}' on line {}", opening.text, source_.line_of(opening.range)));
}

void TokenCursor::list(std::string_view opening, const std::function<void()>& item) {
  const Token& first = expect(opening);
  while (!at(closing_of(opening))) {
    item();
    if (!accept(",")) break;
  }
  close(first);
}

void TokenCursor::fail_expecting(std::string_view what, const std::string& hint) {
  const std::string found = at_end() ? "the end of the file" : excerpt(peek().text);
  const char* symbol = at("and") ? "write '&&'" : (at("or") ? "write '||'" : nullptr);
  diagnostics_.fail(peek().range, fmt::format("expected {}, found {}", what, found),
                    symbol != nullptr ? symbol : hint);
}

void TokenCursor::recover(size_t start) {
  const size_t error = at_;
  int braces = 0;
  int parentheses = 0;
  for (at_ = start; !at_end();) {
    if (at("}") && braces == 0 && at_ > start) return;
    const std::string_view text = take().text;
    braces += static_cast<int>(text == "{") - static_cast<int>(text == "}");
    parentheses += static_cast<int>(text == "(") - static_cast<int>(text == ")");
    if (at_ <= error || braces > 0 || at("else")) continue;
    if (text == ";") return;
    const bool inside_expression = at(";") || at(",") || (at(")") && parentheses > 0);
    if (text == "}" && !inside_expression) return;
  }
}

}  // namespace absim::frontend
