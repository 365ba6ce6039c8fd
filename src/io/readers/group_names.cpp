#include "io/readers/group_names.h"

#include <algorithm>
#include <set>

#include "cluster/metrics.h"
#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {

void GroupNames::note_marker(const std::string& text, int64_t line) {
  if (markers_.size() <= kMostMarkers) markers_.try_emplace(text, line);
}

bool GroupNames::is_group(int64_t number, int64_t line) {
  if (number == -1 || missing_.has(static_cast<double>(number))) return false;
  if (number < 0) note_marker(std::to_string(number), line);
  has_numbers_ |= number >= 0;
  return true;
}

std::optional<std::string> GroupNames::name_of(std::string_view text, int64_t line) {
  if (const std::optional<int64_t> number = parse_whole_number(text)) {
    if (!is_group(*number, line)) return std::nullopt;
    return keeps_zeros_ && std::ranges::all_of(text, is_digit) ? std::string(text)
                                                               : std::to_string(*number);
  }
  if (missing_.has(text)) return std::nullopt;
  if (std::ranges::none_of(text, is_digit) || text.starts_with('#'))
    note_marker(std::string(text), line);
  return std::string(text);
}

void GroupNames::refuse_markers() const {
  const cluster::Communicator& ranks = file_.ranks;
  if (file_.key("missing") == "none" || !ranks.any(has_numbers_)) return;
  std::string own;
  for (const auto& entry : markers_) own += entry.first + '\n';
  const std::vector<std::string> all = split_lines(join(cluster::of_all_ranks(ranks, own), ""));
  if (std::set(all.begin(), all.end()).size() > kMostMarkers) return;

  ranks.together([&] {
    if (markers_.empty()) return;
    const auto& [text, line] =
        *std::ranges::min_element(markers_, {}, [](const auto& entry) { return entry.second; });
    throw bad_file(
        file_.path, line,
        "{} stands among the numbers of groups. If it means no group, add '{}'; if it is a "
        "group like the others, add '{}'",
        excerpt(text), file_.option("missing", text), file_.option("missing", "none"));
  });
}

}  // namespace absim::readers
