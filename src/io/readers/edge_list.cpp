// Lists of edges in delimited text, with one edge in each row.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

#include "io/readers/edge_columns.h"
#include "io/readers/graph_builder.h"
#include "io/readers/graph_formats.h"
#include "io/readers/text_value.h"

namespace absim::readers {
namespace {

/// KONECT starts a file with "% bip unweighted", and perhaps "% EDGES LEFT RIGHT".
struct KonectHeader {
  explicit KonectHeader(std::string_view text) {
    const std::vector<std::string> lines = split_lines(text.substr(0, 1000));
    std::string mark;
    std::string kind;
    if (!lines.empty()) std::istringstream(lines[0]) >> mark >> kind;
    is_present = mark == "%" && (kind == "sym" || kind == "asym" || kind == "bip");
    is_bipartite = is_present && kind == "bip";
    int64_t edges = 0;
    if (is_present && lines.size() > 1 && lines[1].starts_with('%'))
      std::istringstream(lines[1].substr(1)) >> edges >> vertices[0] >> vertices[1];
  }

  bool is_present = false;
  bool is_bipartite = false;
  std::array<int64_t, 2> vertices{};
};

/// Spreadsheets and printf keep six digits, which makes different ids equal.
bool looks_rounded(const std::string& text) {
  const size_t e = text.find_first_of("eE");
  const size_t point = text.find('.');
  if (e == std::string::npos || point > e) return false;
  const auto decimals = static_cast<int64_t>(e - point - 1);
  return decimals >= 4 && parse_integer(text.substr(e + 1)).value_or(0) > decimals &&
         text[e - 1] != '0';
}

bool is_all_digits(const std::string& text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string::npos;
}

class EdgeListReader {
 public:
  EdgeListReader(const InputFile& file, std::string_view text, const KonectHeader& konect)
      : file_(file),
        rows_(find_edge_rows(file, text)),
        konect_(konect),
        builder_(file.flag("bipartite").value_or(konect.is_bipartite)) {
    if (rows_.sample.empty()) throw bad_file(file.path, 0, "the file has no edges");
    columns_ = choose_columns(file, rows_);
    has_names_ = file.flag("names").value_or(false);
    builder_.reserve(std::ranges::count(text, '\n') + 1);
  }

  ir::Graph read() {
    // Numbers are the usual case, and need no first pass to be sure of them.
    if (!read_edges()) {
      has_names_ = true;
      builder_ = GraphBuilder(file_.flag("bipartite").value_or(konect_.is_bipartite));
      read_edges();
    }
    for (int side = 0; side < 2 && !has_names_; ++side) {
      for (int64_t id = 1;
           id <= konect_.vertices.at(side) && konect_.vertices.at(side) <= most_vertices() / 2;
           ++id)
        builder_.add_vertex(id, side);
    }
    return builder_.finish(file_);
  }

 private:
  /// False if it has found that the vertices have names.
  bool read_edges() {
    for (DelimitedReader reader = rows_.reader; next_unusual_row(reader);) {
      if (reader.is_marked() && !is_marked_edge(reader)) continue;
      std::array<GraphBuilder::Key, 2> ends{};
      for (const int side : {0, 1}) {
        const std::string& text = end(reader, side);
        const std::optional<int64_t> key =
            has_names_ ? builder_.named(text, side) : number(reader, text);
        if (!key) return false;
        ends.at(side) = *key;
      }
      builder_.add_edge(ends[0], ends[1], weight(reader));
      require_same_form(reader);
    }
    return true;
  }

  /// Adds the edges of plain lines, and stops at the first row that needs the full rules.
  bool next_unusual_row(DelimitedReader& reader) {
    const size_t fields = rows_.sample[0].size();
    const bool has_columns =
        std::max({columns_.from, columns_.to, columns_.weight.value_or(0)}) < fields;
    // Between semicolons, a point may group thousands.
    if (has_columns && !has_names_ && !columns_.attributes && reader.delimiter() != ';') {
      reader.skip_while(
          [&](std::string_view line) { return add_plain_edge(line, reader.delimiter(), fields); });
    }
    return reader.next_with_marked();
  }

  /// A plain line has the usual number of fields, which are all numbers, with one delimiter between
  /// each two. Its ends are whole numbers.
  bool add_plain_edge(std::string_view line, char delimiter, size_t fields) {
    std::array<GraphBuilder::Key, 2> ends{};
    double weight = 1;
    const char* next = line.data();
    const char* const last = next + line.size();
    for (size_t field = 0; field < fields; ++field) {
      if (field > 0 && (next == last || *next++ != delimiter)) return false;
      const bool is_end = field == columns_.from || field == columns_.to;
      double number = 0;
      const std::from_chars_result read =
          is_end ? std::from_chars(next, last, ends[field == columns_.from ? 0 : 1])
                 : std::from_chars(next, last, number);
      if (read.ec != std::errc() || !std::isfinite(number) || (is_end && field == columns_.weight))
        return false;
      if (field == columns_.weight) weight = number;
      next = read.ptr;
    }
    if (next != last || columns_.from == columns_.to) return false;
    builder_.add_edge(ends[0], ends[1], weight);
    return true;
  }

  const std::string& end(const DelimitedReader& reader, int side) const {
    const size_t column = side == 0 ? columns_.from : columns_.to;
    if (column >= reader.fields().size() || reader.fields()[column].empty())
      throw reader.error("an edge needs two vertices{}",
                         reader.fields().size() == 1 ? adjacency_hint() : "");
    if (column == 0 && reader.starts_with_error_value())
      throw reader.error("a vertex must be a whole number or a name, not {}",
                         excerpt(reader.fields()[0]));
    return reader.fields()[column];
  }

  /// Nothing if the file has names.
  std::optional<int64_t> number(const DelimitedReader& reader, const std::string& text) const {
    if (const std::optional<int64_t> plain = parse_integer(text)) return plain;
    if (const std::optional<int64_t> whole = parse_whole_number(text)) {
      if (!looks_rounded(text) && !(reader.delimiter() == ';' && text.ends_with(".000")))
        return whole;
      throw reader.error(
          "the vertex {} may have been rounded or grouped; save the file with plain ids",
          excerpt(text));
    }
    if (!file_.flag("names") && (is_all_digits(text) || are_mostly_names())) return std::nullopt;
    throw reader.error(
        "a vertex must be a whole number, not {}; if the vertices have names, add '{}'",
        excerpt(text), file_.option("names", "true"));
  }

  /// A few words among numbers are more likely mistakes. One column may be of each kind, though.
  bool are_mostly_names() const {
    std::array<size_t, 2> names{};
    for (const Fields& row : rows_.sample) {
      if (std::max(columns_.from, columns_.to) >= row.size()) continue;
      names[0] += parse_real(row[columns_.from]) ? 0 : 1;
      names[1] += parse_real(row[columns_.to]) ? 0 : 1;
    }
    return names[0] + names[1] > rows_.sample.size() ||
           std::ranges::max(names) == rows_.sample.size();
  }

  /// Whether a row that starts with '#' or '%' is an edge and no comment.
  bool is_marked_edge(const DelimitedReader& reader) const {
    const Fields& fields = reader.fields();
    if (reader.starts_with_error_value()) return true;
    if (fields.size() <= std::max(columns_.from, columns_.to) ||
        (rows_.header.empty() && fields.size() != rows_.sample[0].size()) ||
        fields.size() > std::max(rows_.header.size(), rows_.sample[0].size()))
      return false;
    if (columns_.weight && !reader.try_value(*columns_.weight, ir::Scalar::Float64)) return false;
    if (!has_names_)
      return parse_whole_number(fields[columns_.from]) && parse_whole_number(fields[columns_.to]);
    // A tag such as "#rain" follows its mark at once, and a remark usually after a space.
    return fields[0].size() > 1 && fields[0][1] != ' ' && fields[0][1] != fields[0][0] &&
           !named_ends(fields);
  }

  double weight(const DelimitedReader& reader) const {
    if (columns_.attributes && !columns_.weight) return weight_in_dictionary(reader);
    if (!columns_.weight) return 1;
    if (rows_.header.empty() && *columns_.weight >= reader.fields().size())
      throw reader.error("the weight is missing{}", adjacency_hint());
    const double weight = reader.value(*columns_.weight, ir::Scalar::Float64, "the weight").real();
    if (!std::isfinite(weight)) throw reader.error("the weight must be finite");
    return weight;
  }

  /// From {'weight': 4}, or {'weight': np.float64(4.0)}.
  double weight_in_dictionary(const DelimitedReader& reader) const {
    const std::string& text = reader.fields().back();
    const std::string wanted = file_.key("weight");
    if (wanted == "none" || !text.starts_with('{')) return 1;
    const std::string name = wanted.empty() ? "weight" : wanted;
    const size_t at = std::min(text.find("'" + name + "':"), text.find('"' + name + "\":"));
    if (at == std::string::npos && !wanted.empty())
      throw reader.error("this edge has no attribute {}", excerpt(name));
    if (at == std::string::npos) return 1;
    std::string value = text.substr(at + name.size() + 3);
    value.resize(std::min(value.find_first_of(",})"), value.size()));
    const double weight = parse_real(trim(value.substr(value.find('(') + 1))).value_or(NAN);
    if (!std::isfinite(weight))
      throw reader.error("the weight must be a finite number, not {}", excerpt(trim(value)));
    return weight;
  }

  /// Without a header, rows of different lengths mean that the file is something else.
  void require_same_form(const DelimitedReader& reader) const {
    const Fields& fields = reader.fields();
    const size_t usual = rows_.sample[0].size();
    if (!rows_.header.empty() || !file_.key("source").empty()) return;
    if (columns_.attributes && fields.size() > 3)
      throw reader.error(
          "this row has more than two vertices before its attributes; if names have spaces, write "
          "the file with another delimiter");
    if (columns_.attributes || fields.size() == usual) return;
    const size_t extra = std::min(fields.size(), usual);
    const std::string& odd = (fields.size() > usual ? fields : rows_.sample[0])[extra];
    if (odd.starts_with('#') || odd.starts_with('%') || (!has_names_ && !parse_real(odd))) return;
    if (usual == 2 && parse_real(odd))
      throw reader.error("this edge has a weight, but the first has none{}", adjacency_hint());
    throw reader.error("this row has {} fields, but the first has {}{}", fields.size(), usual,
                       adjacency_hint());
  }

  std::string adjacency_hint() const {
    return fmt::format("; if each row lists a vertex and its neighbours, add '{}'",
                       file_.option("format", "adjacency_list"));
  }

  const InputFile& file_;
  EdgeRows rows_;
  KonectHeader konect_;
  GraphBuilder builder_;
  EdgeColumns columns_;
  bool has_names_ = false;
};

}  // namespace

ir::Graph read_edge_list(const InputFile& file, std::string_view text) {
  const KonectHeader konect(text);
  InputFile known = file;
  if (konect.is_present && file.key("source").empty())
    known.keys.insert({{"source", "1"}, {"target", "2"}});
  return EdgeListReader(known, text, konect).read();
}

}  // namespace absim::readers
