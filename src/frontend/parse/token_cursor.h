// The parser's place in the tokens, with the helpers that every grammar rule needs.
#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "frontend/parse/ast.h"
#include "frontend/parse/lexer.h"

namespace absim::frontend {

class TokenCursor {
 public:
  /// Counts one level of nesting while it lives, and refuses depths that threaten the stack.
  class Nesting {
   public:
    explicit Nesting(TokenCursor& cursor);
    ~Nesting() { --cursor_.depth_; }
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;

   private:
    TokenCursor& cursor_;
  };

  TokenCursor(const Source& source, Diagnostics& diagnostics);

  const Token& peek(size_t ahead = 0) const;
  const Token& previous() const { return tokens_[at_ - 1]; }
  const Token& take();
  size_t position() const { return at_; }
  bool at_end() const { return peek().kind == Token::Kind::End; }
  bool at(std::string_view text, size_t ahead = 0) const { return peek(ahead).text == text; }
  bool at_name(size_t ahead = 0) const;

  bool accept(std::string_view text);
  const Token& expect(std::string_view text);
  ast::Name name(std::string_view role);
  void close(const Token& opening);

  /// list = OPENING [ item { "," item } [ "," ] ] CLOSING
  void list(std::string_view opening, const std::function<void()>& item);

  [[noreturn]] void fail_expecting(std::string_view what, const std::string& hint = {});

  /// After an error, moves past the statement or declaration that began at token `start`.
  void recover(size_t start);

  Diagnostics& diagnostics() { return diagnostics_; }

 private:
  const Source& source_;
  Diagnostics& diagnostics_;
  std::vector<Token> tokens_;
  size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace absim::frontend
