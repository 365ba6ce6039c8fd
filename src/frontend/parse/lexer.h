// Splits a model into tokens. Keywords are plain names here: the parser knows them by context.
#pragma once

#include <string_view>
#include <vector>

#include "frontend/parse/diagnostics.h"

namespace absim::frontend {

struct Token {
  /// A Reference is `ref` and the name of a type, which is its text.
  enum class Kind { Name, Reference, Integer, Real, String, Symbol, End };

  Kind kind = Kind::End;
  std::string_view text;
  SourceRange range;
};

/// The last token is End. The tokens point into `source`.
std::vector<Token> tokenize(const Source& source, Diagnostics& diagnostics);

}  // namespace absim::frontend
