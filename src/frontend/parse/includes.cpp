#include "frontend/parse/includes.h"

#include <filesystem>
#include <set>

#include "frontend/parse/lexer.h"
#include "support/error.h"
#include "support/text_file.h"

namespace absim::frontend {
namespace {

namespace fs = std::filesystem;

struct Directive {
  std::string file;
  SourceRange range;
};

/// Those of the text from `begin` on.
std::vector<Directive> directives_in(const Source& source, uint32_t begin) {
  if (source.text.find("include", begin) == std::string::npos) return {};
  Diagnostics diagnostics(source);
  const std::vector<Token> tokens = tokenize(source, diagnostics);
  diagnostics.throw_errors();
  std::vector<Directive> found;
  for (size_t i = 0; i + 2 < tokens.size(); ++i) {
    const Token& name = tokens[i + 1];
    if (tokens[i].range.begin < begin || tokens[i].text != "include" ||
        name.kind != Token::Kind::String)
      continue;
    found.push_back(
        {std::string(name.text.substr(1, name.text.size() - 2)),
         tokens[i].range.to(tokens[i + 2].text == ";" ? tokens[i + 2].range : name.range)});
  }
  return found;
}

void add_included(Source& source, const fs::path& path, uint32_t begin, std::set<fs::path>& seen) {
  for (const auto& [name, range] : directives_in(source, begin)) {
    const fs::path file = (path.parent_path() / name).lexically_normal();
    std::error_code ignored;
    if (!fs::is_regular_file(file, ignored))
      throw Error(ExitCode::BadInput,
                  source.annotate(range, "error", fmt::format("there is no file {}", file.string()),
                                  "the path starts from this file's folder"));
    for (uint32_t at = range.begin; at < range.end; ++at)
      source.text[at] = source.text[at] == '\n' ? '\n' : ' ';
    if (!seen.insert(fs::weakly_canonical(file, ignored)).second) continue;
    source.text += fmt::format("\n// Included from {}\n", name);
    const auto first = static_cast<uint32_t>(source.text.size());
    source.included.push_back({file, first});
    source.text += read_text_file(file, kLargestSourceFile);
    if (source.text.size() > kLargestSourceFile)
      throw bad_file(file, 0, "the model is too large with this file");
    add_included(source, file, first, seen);
  }
}

}  // namespace

Source read_model(const std::string& path) {
  return with_includes({path, read_text_file(path, kLargestSourceFile)});
}

Source with_includes(Source source) {
  const fs::path path = source.path;
  std::error_code ignored;
  std::set seen = {fs::weakly_canonical(path, ignored)};
  add_included(source, path, 0, seen);
  return source;
}

}  // namespace absim::frontend
