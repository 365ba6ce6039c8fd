#include "io/readers/edge_columns.h"

#include <algorithm>
#include <array>
#include <set>

#include "io/readers/table_header.h"
#include "io/readers/text_value.h"

namespace absim::readers {
namespace {

using Words = std::initializer_list<std::string_view>;

bool is_among(std::string_view word, Words words) {
  return std::ranges::find(words, word) != words.end();
}

std::optional<size_t> find_column(const Fields& header, Words names) {
  for (size_t i = 0; i < header.size(); ++i) {
    if (is_among(lower_case(header[i]), names)) return i;
  }
  return std::nullopt;
}

/// Two words that tell the names of the ends apart.
struct Pair {
  std::string_view from;
  std::string_view to;
  bool is_clear = true;  // if not, it is as usual for times or for other values
};

constexpr auto kPairs = std::to_array<Pair>({{"source", "target"},
                                             {"from", "to"},
                                             {"src", "dst"},
                                             {"src", "dest"},
                                             {"src", "tgt"},
                                             {"src", "trg"},
                                             {"source", "destination"},
                                             {"source", "dest"},
                                             {"source", "sink"},
                                             {"origin", "destination"},
                                             {"origin", "dest"},
                                             {"orig", "dest"},
                                             {"u", "v"},
                                             {"i", "j"},
                                             {"tail", "head"},
                                             {"sender", "receiver"},
                                             {"sender", "recipient"},
                                             {"ego", "alter"},
                                             {"parent", "child"},
                                             {"follower", "followee"},
                                             {"caller", "callee"},
                                             {"infector", "infectee"},
                                             {"citing", "cited"},
                                             {"init", "term", false},
                                             {"start", "end", false},
                                             {"1", "2", false},
                                             {"a", "b", false},
                                             {"left", "right", false},
                                             {"first", "second", false}});

/// What is left of two names that differ only by the pair, such as "node" of "fromnode" and
/// "tonode".
std::optional<std::string> common_part(const std::string& from, const std::string& to,
                                       const Pair& pair) {
  for (size_t at = from.find(pair.from); at != std::string::npos;
       at = from.find(pair.from, at + 1)) {
    if (std::string(from).replace(at, pair.from.size(), pair.to) == to)
      return std::string(from).erase(at, pair.from.size());
  }
  return std::nullopt;
}

/// 0 if the names do not mark the ends of an edge; the higher, the surer.
int sureness(const std::string& from, const std::string& to) {
  int best = 0;
  for (const Pair& pair : kPairs) {
    const std::optional<std::string> rest = common_part(from, to, pair);
    if (!rest) continue;
    const bool is_of_vertex =
        rest->ends_with("id") || rest->starts_with("id") ||
        is_among(*rest, {"node",    "vertex", "v",      "n",         "name",  "label",   "person",
                         "user",    "actor",  "agent",  "station",   "stop",  "airport", "city",
                         "protein", "gene",   "author", "character", "index", "nodename"});
    if (pair.is_clear && rest->empty()) best = std::max(best, 4);
    if (is_of_vertex) best = std::max(best, pair.is_clear ? 3 : 2);
  }
  return best;
}

/// Counts the rows, or dates them.
bool is_no_end(const Fields& header, const std::vector<Fields>& sample, size_t column) {
  const std::string name = plain(header[column]);
  if (name.empty() || name.starts_with("unnamed") || header[column] == "...1" ||
      header[column] == kIndexOfFrame ||
      is_among(name, {"edge", "edgeid", "link", "linkid", "eid", "fid", "t", "year", "day"}) ||
      name.starts_with("time") || name.starts_with("date"))
    return true;
  if (!is_among(name, {"index", "idx", "x", "row", "n", "no", "level0"})) return false;
  const int64_t first = sample[0].size() > column && sample[0][column] == "1" ? 1 : 0;
  for (int64_t row = 0; row < std::ssize(sample); ++row) {
    if (sample[row].size() <= column || sample[row][column] != std::to_string(first + row))
      return false;
  }
  return true;
}

/// The values of one column of the sample.
struct Values {
  Values(const std::vector<Fields>& sample, size_t column) {
    for (const Fields& row : sample) {
      const std::string text = column < row.size() ? row[column] : "";
      const std::optional<int64_t> whole = parse_whole_number(text);
      all.push_back(whole ? std::to_string(*whole) : text);
      are_whole = are_whole && whole.has_value();
      are_names = are_names && !text.empty() && !text.starts_with('{') && !parse_real(text) &&
                  text.find_first_not_of("0123456789,-") != std::string::npos;
    }
    distinct.insert(all.begin(), all.end());
  }

  std::vector<std::string> all;
  std::set<std::string> distinct;
  bool are_whole = true;
  bool are_names = true;
};

/// How much two columns look like the ends of edges, which draw on one set of vertices.
struct Likeness {
  Likeness(const Values& a, const Values& b) {
    const auto shared = static_cast<double>(std::ranges::count_if(
        a.distinct, [&](const std::string& value) { return b.distinct.contains(value); }));
    jaccard = shared / (static_cast<double>(a.distinct.size() + b.distinct.size()) - shared);
    overlap = shared / static_cast<double>(std::min(a.distinct.size(), b.distinct.size()));
    for (size_t i = 0; i < a.all.size(); ++i)
      loops += a.all[i] == b.all[i] ? 1 / static_cast<double>(a.all.size()) : 0;
  }

  double jaccard = 0;  // shared values, as a part of all
  double overlap = 0;  // as a part of the smaller set
  double loops = 0;    // the part of the rows in which the two are equal
};

/// Whether the ends may well be the second and third of three columns, not the first two.
bool is_doubtful(const std::vector<Fields>& sample, const std::array<size_t, 3>& columns) {
  const Values a(sample, columns[0]);
  const Values b(sample, columns[1]);
  const Values c(sample, columns[2]);
  if (!(b.are_whole && c.are_whole) && !(b.are_names && c.are_names)) return false;
  if (a.are_whole != b.are_whole) return true;
  const Likeness first(a, b);
  const Likeness second(b, c);
  if (sample.size() > 1 && first.loops > 0.5) return true;
  // Many rows on only two vertices are more likely the start of a matrix of ones and zeros.
  if (sample.size() > 2 && a.distinct.size() <= 2 && b.distinct == a.distinct && first.loops > 0)
    return true;
  if (sample.size() < 3 || second.loops > 0.2) return false;
  return second.jaccard >= 0.25 && second.jaccard > 2 * first.jaccard &&
         (first.overlap < 0.5 || second.jaccard >= 0.75);
}

class ColumnChooser {
 public:
  ColumnChooser(const InputFile& file, const EdgeRows& rows)
      : file_(file),
        rows_(rows),
        header_(rows.header),
        first_(rows.sample.at(0)),
        width_(header_.empty() ? first_.size() : header_.size()) {}

  EdgeColumns choose() {
    const bool is_by_row = file_.key("source") == kByRow && !find_column(header_, {kByRow});
    const std::optional<size_t> to = column_of_key("target");
    const std::optional<size_t> from = is_by_row ? to : column_of_key("source");
    if (from.has_value() != to.has_value() || (from && from == to && !is_by_row))
      throw bad_file(file_.path, 0,
                     "'read.{0}.source' and 'read.{0}.target' must name two different columns",
                     file_.name);
    const std::optional<EdgeColumns> named = named_ends(header_);
    EdgeColumns columns = from && to ? EdgeColumns{*from, *to} : (named ? *named : guess_ends());
    choose_weight(columns);
    columns.direction = find_column(header_, {"type"});
    if (columns.direction &&
        (*columns.direction >= first_.size() ||
         !is_among(lower_case(first_[*columns.direction]), {"directed", "undirected"})))
      columns.direction.reset();
    if (!from && !named && width_ > (columns.attributes ? 3 : 2)) {
      file_.note(
          fmt::format("the ends of an edge are taken to be {} and {}{}; to say otherwise, add {}",
                      label(columns.from), label(columns.to),
                      columns.weight ? ", and its weight " + label(*columns.weight) : "",
                      ends_option("COLUMN", "COLUMN")));
    }
    return columns;
  }

 private:
  std::string label(size_t column) const {
    return column < header_.size() && !header_[column].empty()
               ? excerpt(header_[column])
               : fmt::format("column {}", column + 1);
  }

  std::string ends_option(const std::string& from, const std::string& to) const {
    return fmt::format("'{} {}'", file_.option("source", from), file_.option("target", to));
  }

  /// A key gives a column's name, or its number from 1.
  std::optional<size_t> column_of_key(const std::string& key) const {
    const std::string wanted = file_.key(key);
    if (wanted.empty()) return std::nullopt;
    if (const auto exact = std::ranges::find(header_, wanted); exact != header_.end())
      return exact - header_.begin();
    if (const std::optional<size_t> named = find_column(header_, {lower_case(wanted)}))
      return named;
    const int64_t number = parse_integer(wanted).value_or(0);
    if (number >= 1 && number <= static_cast<int64_t>(width_)) return number - 1;
    throw bad_file(
        file_.path, 0, "'read.{}.{}' is {}, but there is no such column; {}", file_.name, key,
        excerpt(wanted),
        header_.empty()
            ? fmt::format("the file has no header, so give a number from 1 to {}", width_)
            : alternatives(wanted, header_));
  }

  std::optional<size_t> named_weight() const {
    return find_column(header_, {"weight", "weights", "w", "value"});
  }

  EdgeColumns guess_ends() const {
    std::vector<size_t> possible;
    for (size_t column = 0; column < width_; ++column) {
      if (header_.empty() ||
          (column != named_weight() && !is_no_end(header_, rows_.sample, column)))
        possible.push_back(column);
    }
    if (possible.size() < 2)
      return !header_.empty() && header_[0].empty() ? EdgeColumns{1, 2} : EdgeColumns{};
    if (possible.size() > 2 && is_doubtful(rows_.sample, {possible[0], possible[1], possible[2]})) {
      const auto number = [&](size_t i) { return std::to_string(possible[i] + 1); };
      throw bad_file(file_.path, 0,
                     "it is not clear which columns hold the ends of an edge. If they are {} and "
                     "{}, add {}; if they are {} and {}, add {}; for a matrix, add '{}'",
                     label(possible[1]), label(possible[2]), ends_option(number(1), number(2)),
                     label(possible[0]), label(possible[1]), ends_option(number(0), number(1)),
                     file_.option("format", "matrix"));
    }
    return {possible[0], possible[1]};
  }

  void choose_weight(EdgeColumns& columns) const {
    if (first_.back().starts_with('{')) {
      columns.attributes = first_.size() - 1;
      if (header_.empty()) return;
    }
    if (file_.key("weight") == "none") return;
    columns.weight = file_.key("weight").empty() ? named_weight() : column_of_key("weight");
    if (columns.weight || std::max(columns.from, columns.to) != 1 || width_ < 3 ||
        first_.size() < 3)
      return;
    const bool is_numeric = first_[2].find_first_not_of("0123456789+-.,eE") == std::string::npos ||
                            parse_real(first_[2]);
    if (!is_numeric || (!header_.empty() && is_no_end(header_, rows_.sample, 2))) return;
    if (header_.empty() || rows_.is_header_a_comment) {
      columns.weight = 2;
    } else if (width_ == 3) {
      file_.note(fmt::format("every edge has the weight 1; to take it from {}, add '{}'", label(2),
                             file_.option("weight", "3")));
    }
  }

  const InputFile& file_;
  const EdgeRows& rows_;
  const Fields& header_;
  const Fields& first_;  // edge
  size_t width_;
};

}  // namespace

std::string plain(const std::string& name) {
  std::string letters = lower_case(name);
  std::erase_if(letters, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; });
  return letters;
}

std::optional<EdgeColumns> named_ends(const Fields& header) {
  const std::optional<size_t> source = find_column(header, {"source", "from", "src"});
  const std::optional<size_t> target = find_column(header, {"target", "to", "dst"});
  if (source && target) return EdgeColumns{*source, *target};

  constexpr size_t kMostColumns = 64;
  Fields names;
  std::ranges::transform(std::span(header).first(std::min(header.size(), kMostColumns)),
                         std::back_inserter(names), plain);
  std::optional<EdgeColumns> ends;
  int best = 0;
  for (size_t from = 0; from < names.size(); ++from) {
    for (size_t to = 0; to < names.size(); ++to) {
      const int sure = sureness(names[from], names[to]);
      if (sure > best) ends = EdgeColumns{from, to};
      best = std::max(best, sure);
    }
  }
  return ends;
}

EdgeColumns choose_columns(const InputFile& file, const EdgeRows& rows) {
  return ColumnChooser(file, rows).choose();
}

}  // namespace absim::readers
