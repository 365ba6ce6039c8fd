#include "io/readers/sliced_text.h"

#include <algorithm>
#include "cluster/route.h"

namespace absim::readers {
namespace {

constexpr size_t kHeadBytes = size_t{2} << 20;

/// Whether a field in quotes may go on in the next line, where another rank would misread it.
bool has_open_quote(std::string_view text) {
  if (text.find('"') == std::string_view::npos) return false;
  for (Lines lines(text); lines.next();) {
    const std::string_view line = lines.text();
    if (!line.starts_with('#') && !line.starts_with('%') && std::ranges::count(line, '"') % 2 != 0)
      return true;
  }
  return false;
}

}  // namespace

SlicedText::SlicedText(std::string path, const cluster::Communicator& ranks)
    : path_(std::move(path)) {
  if (!read_own_part(ranks)) read_all(ranks);
  own_line_count_ = count_lines(own_);
  lines_before_ = ranks.total_before(own_line_count_);
  line_count_ = ranks.total(own_line_count_);
}

bool SlicedText::read_own_part(const cluster::Communicator& ranks) {
  const auto size = static_cast<size_t>(ranks.greatest(
      ranks.is_root() ? static_cast<int64_t>(size_of_text_file(path_).value_or(0)) : 0));
  if (size <= kHeadBytes) return false;
  std::optional<std::string> head = read_lines(path_, 0, kHeadBytes);
  if (!head) return false;
  const auto [begin, end] = cluster::even_share(ranks, static_cast<int64_t>(size));
  std::optional<std::string> own = read_lines(path_, begin, end);
  if (ranks.any(!own || has_open_quote(*own)) || !own) return false;
  head_ = std::move(*head);
  own_ = std::move(*own);
  return true;
}

void SlicedText::read_all(const cluster::Communicator& ranks) {
  head_ = read_text_file(path_);
  is_all_head_ = true;
  const size_t readers = has_open_quote(head_) ? 1 : ranks.size();
  const auto first_byte = [&](size_t rank) {
    if (rank == 0) return size_t{0};
    return std::min(head_.find('\n', head_.size() * rank / readers), head_.size() - 1) + 1;
  };
  const size_t begin = first_byte(ranks.rank());
  own_ = head_.substr(begin, first_byte(ranks.rank() + 1) - begin);
}

Lines SlicedText::own_lines(int64_t skipped) const {
  Lines lines(own_, lines_before_);
  while (lines.number() < skipped && lines.next()) {
  }
  return lines;
}

}  // namespace absim::readers
