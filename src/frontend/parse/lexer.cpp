#include "frontend/parse/lexer.h"

#include <algorithm>
#include <array>

#include "support/strings.h"

namespace absim::frontend {
namespace {

// Longer symbols come first, so that the first match is the longest.
constexpr auto kSymbols = std::to_array<std::string_view>(
    {"<<=", ">>=", "->", "..", "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "+=", "-=", "*=",
     "/=",  "%=",  "&=", "|=", "^=", "+",  "-",  "*",  "/",  "%",  "&",  "|",  "^",  "~",  "!",
     "<",   ">",   "=",  "?",  ":",  ";",  ",",  ".",  "(",  ")",  "[",  "]",  "{",  "}"});

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_word(char c) { return is_letter(c) || is_digit(c); }

class Lexer {
 public:
  Lexer(std::string_view text, Diagnostics& diagnostics) : text_(text), diagnostics_(diagnostics) {}

  std::vector<Token> run() {
    while (at_ < text_.size()) {
      start_ = at_;
      scan();
    }
    const uint32_t end = tokens_.empty() ? 0 : tokens_.back().range.end;
    tokens_.push_back({Token::Kind::End, {}, {end, end}});
    return std::move(tokens_);
  }

 private:
  void scan() {
    const char c = peek();
    if (c == ' ' || (c >= '\t' && c <= '\r')) {
      ++at_;
    } else if (looking_at("//")) {
      skip_while([](char next) { return next != '\n'; });
    } else if (looking_at("/*")) {
      block_comment();
    } else if (is_letter(c)) {
      skip_while(is_word);
      push(Token::Kind::Name);
    } else if (is_digit(c) || (c == '.' && is_digit(peek(1)))) {
      number();
    } else if (c == '"') {
      string();
    } else {
      symbol();
    }
  }

  void block_comment() {
    const size_t end = text_.find("*/", at_ + 2);
    if (end == std::string_view::npos) {
      diagnostics_.error({start_, start_ + 2}, "this comment is never closed");
    }
    at_ = static_cast<uint32_t>(end == std::string_view::npos ? text_.size() : end + 2);
  }

  // Letters that follow are taken along, so that the parser can refuse "1.5f" as a whole.
  void number() {
    bool real = false;
    skip_while(is_digit);
    if (peek() == '.' && peek(1) != '.') {
      real = true;
      ++at_;
      skip_while(is_digit);
    }
    if (peek() == 'e' || peek() == 'E') {
      real = true;
      at_ += peek(1) == '+' || peek(1) == '-' ? 2 : 1;
    }
    skip_while(is_word);
    push(real ? Token::Kind::Real : Token::Kind::Integer);
  }

  void string() {
    ++at_;
    skip_while([](char c) { return c != '"' && c != '\n'; });
    if (peek() == '"') {
      ++at_;
    } else {
      diagnostics_.error({start_, at_}, "this string is never closed");
    }
    push(Token::Kind::String);
  }

  void symbol() {
    const auto* found = std::ranges::find_if(kSymbols, [&](auto text) { return looking_at(text); });
    if (found != kSymbols.end()) {
      at_ += static_cast<uint32_t>(found->size());
      return push(Token::Kind::Symbol);
    }
    ++at_;
    skip_while([](unsigned char c) { return (c & 0xc0) == 0x80; });
    const std::string_view character = text_.substr(start_, at_ - start_);
    constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
    if (character == kNoBreakSpace) return;
    const bool is_include = character == "#" && looking_at("include");
    diagnostics_.error({start_, at_}, "unexpected character " + excerpt(character),
                       is_include ? "write 'include \"file.abl\";'"
                                  : (character == "#" ? "a comment starts with //" : ""));
  }

  template <typename Predicate>
  void skip_while(Predicate predicate) {
    while (at_ < text_.size() && predicate(text_[at_])) ++at_;
  }
  char peek(size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0';
  }
  bool looking_at(std::string_view text) const { return text_.substr(at_).starts_with(text); }
  void push(Token::Kind kind) {
    // In `ref Person friend`, the first two words are one name. Nothing else has three in a row
    // with `ref` first, so the word need not be reserved.
    const size_t count = tokens_.size();
    if (kind == Token::Kind::Name && count >= 2 && tokens_[count - 2].text == "ref" &&
        tokens_.back().kind == Token::Kind::Name) {
      const SourceRange both = tokens_[count - 2].range.to(tokens_.back().range);
      tokens_[count - 2] = {Token::Kind::Reference, tokens_.back().text, both};
      tokens_.pop_back();
    }
    tokens_.push_back({kind, text_.substr(start_, at_ - start_), {start_, at_}});
  }

  std::string_view text_;
  Diagnostics& diagnostics_;
  std::vector<Token> tokens_;
  uint32_t start_ = 0;
  uint32_t at_ = 0;
};

}  // namespace

std::vector<Token> tokenize(const Source& source, Diagnostics& diagnostics) {
  return Lexer(source.text, diagnostics).run();
}

}  // namespace absim::frontend
