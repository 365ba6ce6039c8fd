#include "io/readers/edge_header.h"

#include <algorithm>

#include "io/readers/edge_columns.h"

namespace absim::readers {
namespace {

bool is_number(const std::string& field) { return parse_real(field).has_value(); }

/// A title, a header, or an edge between named vertices.
bool is_words(const Fields& row) {
  return row[0].empty() ||
         std::ranges::none_of(std::span(row).first(std::min<size_t>(row.size(), 2)), is_number);
}

std::vector<Fields> rows_after(DelimitedReader reader, size_t most) {
  std::vector<Fields> rows;
  while (rows.size() < most && reader.next()) rows.push_back(reader.fields());
  return rows;
}

constexpr size_t kSampleRows = 20'000;

/// Whether the reader's row has the same form as the one below it. R's row names have no heading.
bool fits_next_row(const DelimitedReader& reader) {
  DelimitedReader below = reader;
  if (reader.fields().size() < 2) return false;
  if (!below.next()) return true;
  const auto more = std::ssize(below.fields()) - std::ssize(reader.fields());
  // A row whose last value is missing may have only one field.
  if (!reader.is_between_blanks())
    return below.fields().size() > 1 ||
           below.fields()[0].find_first_of(" \t,;|") == std::string::npos;
  return more == 0 || (more == 1 && (below.starts_with_quote() || below.fields()[0] == "1"));
}

/// Moves to the header or to the first edge, whichever comes first. Returns whether rows of numbers
/// follow, above which any row of words must be a header.
bool skip_titles(DelimitedReader& reader) {
  std::vector<DelimitedReader> leading;
  DelimitedReader ahead = reader;
  bool more = true;
  for (; more && leading.size() <= kMostTitleRows && is_words(ahead.fields());
       more = ahead.next_after_title()) {
    if (!ahead.is_between_blanks() && named_ends(ahead.fields())) {
      reader = ahead;
      return true;
    }
    leading.push_back(ahead);
  }
  const std::vector<Fields> below = rows_after(ahead, 100);
  if (more && !is_words(ahead.fields()) &&
      4 * std::ranges::count_if(below, is_words) <= std::ssize(below)) {
    reader = !leading.empty() && fits_next_row(leading.back()) ? leading.back() : ahead;
    return true;
  }
  // Among names, only a row of another form can be told for a title.
  const auto fitting = std::ranges::find_if(leading, fits_next_row);
  if (fitting != leading.end() &&
      (fitting->delimiter() != reader.delimiter() || reader.fields().size() == 1))
    reader = *fitting;
  return false;
}

bool is_header_above_names(const InputFile& file, const DelimitedReader& reader) {
  const Fields& row = reader.fields();
  if (std::ranges::any_of(row, is_number) || row.back().starts_with('{')) return false;
  const std::vector<Fields> below = rows_after(reader, kSampleRows);
  if (below.empty()) return named_ends(row).has_value();
  if (row[0].empty() || (reader.starts_with_quote() && below[0].size() == row.size() + 1))
    return true;
  for (const char* key : {"source", "target", "weight"}) {
    if (!file.key(key).empty() && std::ranges::count(row, file.key(key)) > 0) return true;
  }
  const auto has_number = [](const Fields& other) { return std::ranges::any_of(other, is_number); };
  if (2 * std::ranges::count_if(below, has_number) > std::ssize(below)) return true;
  const auto recurs = [&](const Fields& other) {
    return std::ranges::find_first_of(
               other, std::span(row).first(std::min<size_t>(row.size(), 2))) != other.end();
  };
  if (std::ranges::any_of(below, recurs)) return false;
  const bool is_plainly_an_edge = row.size() > 1 && row[0].size() == 1 && below[0][0].size() == 1;
  if (named_ends(row) && !is_plainly_an_edge) return true;

  if (!reader.is_between_blanks() || reader.starts_with_quote() || named_ends(row)) {
    throw reader.error("this row could be a header or an edge; add '{}' or '{}'",
                       file.option("header", "true"), file.option("header", "false"));
  }
  file.note(fmt::format("the first row, {}, is taken for an edge; if it is a header, add '{}'",
                        excerpt(join(row, " ")), file.option("header", "true")));
  return false;
}

}  // namespace

EdgeRows find_edge_rows(const InputFile& file, std::string_view text) {
  DelimitedReader reader(file.path, text);
  if (!reader.next()) throw bad_file(file.path, 0, "the file has no edges");
  const int64_t first_line = reader.line();
  const std::optional<bool> is_told = is_argument(file.path) && !file.flag("header")
                                          ? file.path.ends_with(".csv")
                                          : file.flag("header");
  bool has_header = is_told.value_or(false);
  if (!is_told) {
    has_header =
        skip_titles(reader) ? is_words(reader.fields()) : is_header_above_names(file, reader);
  }

  EdgeRows rows{reader};
  if (has_header) {
    rows.header = reader.fields();
  } else {
    // The first edge may start with '#', if that is how a name starts.
    rows.reader = reader.rewound();
    for (DelimitedReader ahead = rows.reader;
         reader.line() > first_line && ahead.next_with_marked() && ahead.line() < reader.line();)
      rows.reader = ahead;
  }
  rows.sample = rows_after(rows.reader, kSampleRows);
  if (rows.sample.empty()) return rows;

  const size_t width = rows.sample[0].size();
  if (const Fields comment = reader.last_comment();
      !has_header && comment.size() == width &&
      (named_ends(comment) || std::ranges::count(comment, file.key("source")) > 0)) {
    rows.header = comment;
    rows.is_header_a_comment = true;
  }
  const auto is_wider = [&](const Fields& row) { return row.size() == rows.header.size() + 1; };
  if (DelimitedReader first = rows.reader;
      has_header && std::ranges::all_of(rows.sample, is_wider) && first.next()) {
    const bool is_numbered =
        rows.sample[0][0] == "1" && rows.sample.back()[0] == std::to_string(rows.sample.size());
    if (first.starts_with_quote() || is_numbered) rows.header.insert(rows.header.begin(), "");
  }
  return rows;
}

}  // namespace absim::readers
