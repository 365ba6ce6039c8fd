#include "support/source.h"

#include <fmt/format.h>

#include <algorithm>

namespace absim {
namespace {

Source::Included file_of(const Source& source, SourceRange range) {
  const auto after =
      std::ranges::upper_bound(source.included, range.begin, {}, &Source::Included::begin);
  return after == source.included.begin() ? Source::Included{source.path} : after[-1];
}

size_t characters(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](unsigned char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

int Source::line_of(SourceRange range) const {
  return 1 + static_cast<int>(std::count(text.begin() + file_of(*this, range).begin,
                                         text.begin() + range.begin, '\n'));
}

std::string Source::annotate(SourceRange range, std::string_view severity, std::string_view message,
                             std::string_view hint) const {
  constexpr size_t kContext = 100;  // bytes shown on either side, should a line be very long
  const std::string_view all = text;
  const size_t start = all.substr(0, range.begin).rfind('\n') + 1;
  const size_t column = 1 + characters(all.substr(start, range.begin - start));
  const size_t first = range.begin - std::min(range.begin - start, kContext);
  const size_t last = std::min({all.find('\n', range.begin), all.size(), range.begin + kContext});

  std::string shown(all.substr(first, last - first));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  const size_t indent = characters(all.substr(first, range.begin - first));
  const size_t length =
      characters(all.substr(range.begin, std::min<size_t>(range.end, last) - range.begin));
  const int line = line_of(range);
  return fmt::format("{}:{}:{}: {}: {}\n{:5} | {}\n      | {}^{}{}{}", file_of(*this, range).path,
                     line, column, severity, message, line, shown, std::string(indent, ' '),
                     std::string(std::max<size_t>(length, 1) - 1, '~'), hint.empty() ? "" : " ",
                     hint);
}

}  // namespace absim
