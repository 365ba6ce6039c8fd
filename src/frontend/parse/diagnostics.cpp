#include "frontend/parse/diagnostics.h"

#include <algorithm>

#include "support/error.h"
#include "support/strings.h"

namespace absim::frontend {

constexpr size_t kMostMessages = 20;

void Diagnostics::error(SourceRange range, const std::string& message, const std::string& hint) {
  record(errors_, {range, source_.annotate(range, "error", message, hint)});
  if (errors_.size() >= kMostMessages) throw_errors();
}

void Diagnostics::fail(SourceRange range, const std::string& message, const std::string& hint) {
  error(range, message, hint);
  throw Abandoned();
}

void Diagnostics::warn(SourceRange range, const std::string& message, const std::string& hint) {
  if (warnings_.size() >= kMostMessages) return;
  record(warnings_, {range, source_.annotate(range, "warning", message, hint)});
}

void Diagnostics::throw_errors() const {
  if (errors_.empty()) return;
  std::vector<std::string> texts = in_order(errors_);
  if (texts.size() >= kMostMessages) texts.emplace_back("too many errors; stopping here");
  throw Error(ExitCode::BadInput, join(texts, "\n"));
}

// A function is checked once for each call, but each place deserves only one message.
void Diagnostics::record(std::vector<Entry>& entries, Entry entry) {
  const auto same_place = [&](const Entry& old) { return old.range == entry.range; };
  if (std::ranges::none_of(entries, same_place)) entries.push_back(std::move(entry));
}

std::vector<std::string> Diagnostics::in_order(std::vector<Entry> entries) {
  std::ranges::stable_sort(entries, {}, [](const Entry& entry) { return entry.range.begin; });
  std::vector<std::string> texts;
  texts.reserve(entries.size());
  for (Entry& entry : entries) texts.push_back(std::move(entry.text));
  return texts;
}

}  // namespace absim::frontend
