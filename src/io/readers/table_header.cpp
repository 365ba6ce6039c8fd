#include "io/readers/table_header.h"

#include <algorithm>

namespace absim::readers {
namespace {

using IsWanted = std::function<bool(const std::string&)>;

/// Of the first rows, the one with the most wanted names, in the fewest words, is the header.
void skip_titles(DelimitedReader& reader, const IsWanted& is_wanted, size_t enough) {
  DelimitedReader ahead = reader;
  std::pair<ptrdiff_t, ptrdiff_t> best = {1, PTRDIFF_MIN};
  for (int row = 0; row <= kMostTitleRows && !parse_real(ahead.fields().front()); ++row) {
    const std::pair fit(std::ranges::count_if(ahead.fields(), is_wanted),
                        -std::ssize(ahead.fields()));
    if (fit > best) reader = ahead;
    best = std::max(best, fit);
    const bool is_whole = static_cast<size_t>(fit.first) >= enough && !ahead.is_between_blanks();
    if (is_whole || !ahead.next_after_title()) return;
  }
}

/// R's write.table gives each row a name, and the header nothing above them.
bool has_row_names(DelimitedReader below, size_t columns) {
  int64_t rows = 0;
  for (; below.next(); ++rows) {
    const bool is_named =
        below.starts_with_quote() || below.fields()[0] == std::to_string(rows + 1);
    if (!is_named || below.written_fields() < columns + 1 || below.fields().size() > columns + 1)
      return false;
    if (rows == 0 && below.fields().size() != columns + 1) return false;
  }
  return rows > 0;
}

}  // namespace

std::string normalised(std::string_view name) {
  std::string result = lower_case(name);
  std::erase(result, ']');
  std::ranges::replace_if(
      result, [](char c) { return c == '.' || c == '[' || c == ' '; }, '_');
  return result;
}

std::optional<size_t> Header::find(const std::string& name) const {
  for (const bool exactly : {true, false}) {
    const auto matches = [&](const std::string& other) {
      return exactly ? other == name : normalised(other) == normalised(name);
    };
    const auto count = std::ranges::count_if(names, matches);
    if (count > 1) throw bad_file(path, line, "there are {} columns named '{}'", count, name);
    if (count == 1) return std::ranges::find_if(names, matches) - names.begin();
  }
  return std::nullopt;
}

Header find_header(DelimitedReader& reader, const std::string& path, const IsWanted& is_wanted,
                   size_t enough) {
  if (!reader.next())
    throw bad_file(path, 0, "the file is empty; it needs a header that names the columns");
  const DelimitedReader first = reader;
  skip_titles(reader, is_wanted, enough);
  Header header{path, reader.line(), reader.fields()};

  // NumPy writes the header as a comment, and a first column may be called "#".
  if (std::ranges::none_of(header.names, is_wanted) &&
      std::ranges::any_of(first.last_comment(), is_wanted)) {
    header.names = first.last_comment();
    reader = first.rewound();
    for (DelimitedReader ahead = reader; ahead.next_with_marked() && ahead.line() < first.line();)
      reader = ahead;
    header.line = reader.line();
  }
  if (has_row_names(reader, header.names.size())) header.names.insert(header.names.begin(), "");
  return header;
}

}  // namespace absim::readers
