// Lists of edges in delimited text, with one edge in each row.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

#include "io/readers/edge_columns.h"
#include "io/readers/edge_share.h"
#include "io/readers/graph_formats.h"
#include "io/readers/group_columns.h"
#include "io/readers/group_names.h"
#include "io/readers/member_columns.h"
#include "io/readers/table_file.h"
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
    is_undirected = is_present && kind == "sym";
    int64_t edges = 0;
    if (is_present && lines.size() > 1 && lines[1].starts_with('%'))
      std::istringstream(lines[1].substr(1)) >> edges >> vertices[0] >> vertices[1];
  }

  bool is_present = false;
  bool is_bipartite = false;
  bool is_undirected = false;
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

/// SNAP starts a file with a comment that says which it is.
bool says_undirected(std::string_view text) {
  return lower_case(text.substr(0, 20)).starts_with("# undirected graph");
}

class EdgeListReader {
 public:
  EdgeListReader(const NetworkFile& file, const SlicedText& text)
      : file_(file),
        text_(text),
        konect_(text.head()),
        rows_(find_rows()),
        has_names_(file.flag("names").value_or(false)) {
    if (rows_.sample.empty()) throw bad_file(file.path, 0, "the file has no edges");
    choose_all_columns();
    has_names_ = has_names_ && !is_by_row();
  }

  EdgeShare read() {
    if (has_names_ || !read_ids()) {
      has_names_ = true;
      read_edges();
    }
    share_.members = std::move(members_read_.rows);
    share_.is_undirected = konect_.is_undirected || says_undirected(text_.head());
    if (file_.has_groups()) groups_.refuse_markers();
    if (is_by_row()) share_.shift_vertices(file_.ranks.total_before(rows_read_));
    for (int side = 0; side < 2 && !has_names_ && !file_.has_groups(); ++side) {
      if (konect_.vertices.at(side) <= most_vertices(file_.ranks) / 2)
        share_.add_vertices_from_one(konect_.vertices.at(side), file_.ranks, side);
    }
    return std::move(share_);
  }

 private:
  bool is_by_row() const { return columns_.from == columns_.to; }

  EdgeRows find_rows() {
    if (konect_.is_present && file_.key("source").empty())
      file_.keys.insert({{"source", "1"}, {"target", "2"}});
    return find_edge_rows(file_, text_.head());
  }

  /// The members are in the columns of their names, and the ends are looked for among the others.
  /// Without a header, the members are in the columns beside the ends, in their order.
  void choose_all_columns() {
    const ir::Type& type = *file_.network.members;
    Header header{file_.path, rows_.is_header_a_comment ? 0 : rows_.reader.line(), rows_.header};
    const bool has_members = !file_.needs_only_weights();
    if (has_members || type.leaves.empty()) file_.keys["weight"] = "none";
    EdgeRows others = rows_;
    if (has_members && !header.names.empty()) {
      members_ = MemberColumns(type, ValueRules::of_edges(file_.network, file_), header);
      for (size_t field = 0; field < header.names.size(); ++field) {
        if (members_.has(field) && file_.key("source").empty()) others.header[field].clear();
      }
    }
    if (file_.has_groups()) find_group_columns(file_, others.header, rows_.sample);
    const bool is_by_position = has_members && header.names.empty();
    columns_ = choose_columns(file_, others);
    if (is_by_row() && !file_.has_groups())
      throw bad_file(file_.path, 0, "only a file of groups can have '{}' as its source", kByRow);
    if (!is_by_position) return;
    file_.keys.try_emplace("source", "1");  // so that rows of other lengths are no adjacency list
    header.names = MemberColumns::names_for(type);
    for (const size_t end :
         {std::min(columns_.from, columns_.to), std::max(columns_.from, columns_.to)})
      header.names.insert(
          header.names.begin() + static_cast<ptrdiff_t>(std::min(end, header.names.size())), "");
    members_ = MemberColumns(type, ValueRules::of_edges(file_.network, file_), header);
  }

  /// Ids are the usual case, and need no first pass to be sure of them. False if the file has
  /// names. What comes first in the file decides, be it a name or a mistake.
  bool read_ids() {
    std::exception_ptr mistake;
    bool has_stopped = true;
    try {
      has_stopped = !read_edges();
    } catch (const Error&) {
      mistake = std::current_exception();
    }
    const int64_t first = file_.ranks.least(has_stopped ? file_.ranks.rank() : INT64_MAX);
    if (first == file_.ranks.rank() && mistake) std::rethrow_exception(mistake);
    return first == INT64_MAX;
  }

  /// False if it has found that the vertices have names.
  bool read_edges() {
    share_ =
        EdgeShare(file_.has_groups() || file_.flag("bipartite").value_or(konect_.is_bipartite));
    share_.reserve(text_.own_line_count());
    if (members_.size() > 0) members_read_ = MemberRows(*file_.network.members);
    for (DelimitedReader reader = rows_.reader.continued_in(text_); next_unusual_row(reader);) {
      if ((!reader.is_marked() || is_marked_edge(reader)) && !add_row(reader)) return false;
    }
    return true;
  }

  bool add_row(const DelimitedReader& reader) {
    std::array<EdgeShare::Key, 2> ends{};
    if (is_by_row()) ends[0] = rows_read_++;
    for (int side = 0; side < (file_.has_groups() ? 1 : 2) && !is_by_row(); ++side) {
      const std::string& text = end(reader, side);
      const std::optional<int64_t> key =
          has_names_ ? share_.named(text, side) : number(reader, text);
      if (!key) return false;
      if (file_.vertex_count && (has_names_ || !exists(*key)))
        throw reader.error("{}", file_.no_such_vertex(text));
      ends.at(side) = *key;
    }
    if (file_.has_groups()) {
      const std::optional<std::string> group = groups_.name_of(
          reader.text_for(columns_.to, ir::Scalar::Long, "the group"), reader.line());
      if (!group) {
        share_.add_vertex(ends[0]);
        return true;
      }
      refuse_if_rounded(reader, reader.fields()[columns_.to], "group");
      ends[1] = share_.named(*group, 1);
    }
    share_.add_edge(ends[0], ends[1], weight(reader));
    members_.read(reader, members_read_);
    if (is_undirected(reader)) {
      share_.add_edge(ends[1], ends[0], weight(reader));
      members_.read(reader, members_read_);
    }
    require_same_form(reader);
    return true;
  }

  /// True if the network has directions, and this edge says that it has none.
  bool is_undirected(const DelimitedReader& reader) const {
    return file_.is_directed() && columns_.direction &&
           *columns_.direction < reader.fields().size() &&
           lower_case(reader.fields()[*columns_.direction]) == "undirected";
  }

  static void refuse_if_rounded(const DelimitedReader& reader, const std::string& text,
                                const char* what) {
    if (parse_real(text) &&
        (looks_rounded(text) || (reader.delimiter() == ';' && text.ends_with(".000"))))
      throw reader.error("the {} {} may have been rounded or grouped; save the file with plain ids",
                         what, excerpt(text));
  }

  bool exists(int64_t id) const {
    return !file_.vertex_count || (id >= 0 && id < *file_.vertex_count);
  }

  /// Adds the edges of plain lines, and stops at the first row that needs the full rules.
  bool next_unusual_row(DelimitedReader& reader) {
    const size_t fields = rows_.header.empty() || rows_.is_header_a_comment ? rows_.sample[0].size()
                                                                            : rows_.header.size();
    const char delimiter = reader.delimiter();
    // Between semicolons, a point may group thousands.
    if (std::max({columns_.from, columns_.to, columns_.weight.value_or(0)}) < fields &&
        !columns_.attributes && delimiter != ';' && !is_by_row() &&
        !(columns_.direction && file_.is_directed())) {
      int64_t number = reader.line();
      const bool has_only_numbers = !has_names_ && !file_.has_groups() && members_.size() == 0;
      reader.skip_while([&](std::string_view line) {
        ++number;
        return (has_only_numbers && add_numbers(line, delimiter, fields)) ||
               (split_plain_line(line, delimiter, plain_) && plain_.size() == fields &&
                add_plain_fields(number));
      });
    }
    return reader.next_with_marked();
  }

  bool add_plain_fields(int64_t line) {
    const std::array texts = {plain_[columns_.from], plain_[columns_.to]};
    const int vertices = file_.has_groups() ? 1 : 2;
    std::array<ir::Cell, 2> ends;
    for (int side = 0; side < vertices; ++side) {
      const bool is_valid =
          has_names_ ? !texts.at(side).empty() && !file_.vertex_count
                     : parse_plain_value(texts.at(side), ir::Scalar::Long, ends.at(side)) &&
                           exists(ends.at(side).integer);
      if (!is_valid) return false;
    }
    const std::optional<std::string> group =
        file_.has_groups() && texts[1].find('.') == std::string_view::npos
            ? groups_.name_of(texts[1], line)
            : std::nullopt;
    ir::Cell weight = ir::Cell::of_real(1);
    if ((file_.has_groups() && !group) ||
        (columns_.weight &&
         !parse_plain_value(plain_[*columns_.weight], ir::Scalar::Float64, weight)) ||
        !members_.read_plain(plain_, members_read_.rows))
      return false;
    for (int side = 0; side < vertices && has_names_; ++side)
      ends.at(side) = {share_.named(std::string(texts.at(side)), side)};
    if (group) ends[1] = {share_.named(*group, 1)};
    share_.add_edge(ends[0].integer, ends[1].integer, weight.real());
    return true;
  }

  /// Such a line has the usual number of fields, which are all numbers, with one delimiter between
  /// each two. Its ends are whole numbers.
  bool add_numbers(std::string_view line, char delimiter, size_t fields) {
    std::array<EdgeShare::Key, 2> ends{};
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
    if (next != last || columns_.from == columns_.to || !exists(ends[0]) || !exists(ends[1]))
      return false;
    share_.add_edge(ends[0], ends[1], weight);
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
      refuse_if_rounded(reader, text, "vertex");
      return whole;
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
      names[1] += parse_real(row[file_.has_groups() ? columns_.from : columns_.to]) ? 0 : 1;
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

  NetworkFile file_;
  const SlicedText& text_;
  KonectHeader konect_;
  EdgeRows rows_;
  bool has_names_;
  EdgeColumns columns_;
  MemberColumns members_;
  MemberRows members_read_;
  GroupNames groups_{file_};
  int64_t rows_read_ = 0;  // if they are the people

  std::vector<std::string_view> plain_;
  EdgeShare share_;
};

}  // namespace

EdgeShare read_edge_list(const NetworkFile& file, const SlicedText& text) {
  return EdgeListReader(file, text).read();
}

}  // namespace absim::readers
