// Adjacency matrices in delimited text, with or without the vertices' names above and beside them.
// An entry other than 0 is an edge, and its weight.

#include <algorithm>
#include <cmath>
#include <set>

#include "io/readers/edge_columns.h"
#include "io/readers/edge_share.h"
#include "io/readers/graph_formats.h"

namespace absim::readers {
namespace {

struct Entry {
  int32_t from;
  int32_t to;
  double weight;
};

bool is_number(const std::string& field) { return parse_real(field).has_value(); }

/// "0, 1, 2" or "1, 2, 3", as data frames name their columns by default.
bool counts_up(const Fields& fields) {
  const int64_t first = fields.empty() || fields[0] != "1" ? 0 : 1;
  for (int64_t i = 0; i < std::ssize(fields); ++i) {
    if (fields[i] != std::to_string(first + i)) return false;
  }
  return true;
}

/// R puts an X before a column name that is a number, and calls columns without names V1, V2...
bool is_same_label(const std::string& column, const std::string& row) {
  std::string dotted = row;
  std::ranges::replace_if(
      dotted, [](char c) { return c == ' ' || c == '-'; }, '.');
  return column == row || column == "X" + row || column == "V" + row || column == dotted;
}

class MatrixReader {
 public:
  MatrixReader(const InputFile& file, std::string_view text)
      : file_(file), start_(file.path, text) {}

  /// Finds the labels and the size. Unless `is_certain`, gives up once the text cannot be square.
  bool measure(bool is_certain) {
    DelimitedReader reader = start_;
    if (!reader.next()) return false;
    const Fields first = reader.fields();
    Fields beside;
    size_t widest = 0;
    while (reader.next()) {
      beside.push_back(reader.fields()[0]);
      widest = std::max(widest, reader.fields().size());
      if (!is_certain && beside.size() > first.size()) return false;
    }
    // R leaves out the corner above the row names.
    const bool has_corner = widest <= first.size();
    const Fields above(first.begin() + (has_corner ? 1 : 0), first.end());
    const bool labels_agree =
        above.size() > 1 && (std::ranges::equal(above, beside, is_same_label) ||
                             std::ranges::is_permutation(above, beside));
    const bool has_words = !is_first_row_of_entries();
    if ((labels_agree && (has_words || !has_corner)) ||
        (is_certain && has_words &&
         (first[0].empty() || !has_corner || !std::ranges::all_of(beside, is_number)))) {
      row_labels_ = beside;
      column_labels_ = std::ranges::equal(above, beside, is_same_label) ? beside : above;
      are_labels_alike_ = labels_agree;
    } else if (file_.flag("header").value_or(has_words ||
                                             (beside.size() == first.size() && counts_up(first)))) {
      column_labels_ = first;
    }
    rows_ = beside.size() + (column_labels_.empty() ? 1 : 0);
    columns_ = column_labels_.empty() ? first.size() : column_labels_.size();
    return is_certain ||
           (rows_ == columns_ && !named_ends(first) && (are_labels_alike_ || rows_ > 2));
  }

  /// Unless `is_certain`, gives up at the first field that no matrix could have.
  bool read_entries(bool is_certain) {
    DelimitedReader reader = start_;
    if (!column_labels_.empty()) reader.next();
    const size_t skipped = row_labels_.empty() ? 0 : 1;
    for (int32_t row = 0; reader.next(); ++row) {
      const Fields& fields = reader.fields();
      // A spreadsheet may leave zeros blank, even at the end of a row.
      if (fields.size() > skipped + columns_ || (fields.size() < columns_ && skipped == 0)) {
        if (!is_certain) return false;
        throw reader.error("this row has {} entries, but the matrix has {} columns",
                           fields.size() - skipped, columns_);
      }
      for (size_t field = skipped; field < fields.size(); ++field) {
        if (fields[field].empty()) continue;
        std::optional<ir::Cell> entry = reader.try_value(field, ir::Scalar::Float64);
        if (const auto flag = entry ? std::nullopt : reader.try_value(field, ir::Scalar::Bool))
          entry = ir::Cell::of_real(static_cast<double>(flag->integer));
        if (!entry || !std::isfinite(entry->real())) {
          if (!is_certain && !are_labels_alike_) return false;
          throw reader.error("an entry of the matrix must be a finite number, not {}",
                             excerpt(fields[field]));
        }
        if (entry->real() != 0)
          entries_.push_back({row, static_cast<int32_t>(field - skipped), entry->real()});
      }
    }
    return true;
  }

  /// A list of three or four edges can be a square of numbers too.
  bool is_likelier_than_edges() const {
    if (are_labels_alike_) return true;
    std::set<std::tuple<int32_t, int32_t, double>> all;
    for (const Entry& entry : entries_) all.emplace(entry.from, entry.to, entry.weight);
    const auto each = [&](const auto& test) { return std::ranges::all_of(entries_, test); };
    const bool is_symmetric = each([&](const Entry& e) {
      return all.contains({e.to, e.from, e.weight});
    });
    const bool has_no_loops = each([](const Entry& e) { return e.from != e.to; });
    if (each([](const Entry& e) { return e.weight == 1; })) return true;
    if (!each([](const Entry& e) { return e.to > 1 || e.weight == std::floor(e.weight); }))
      return true;
    if (rows_ == 3 ? is_symmetric && has_no_loops : is_symmetric || has_no_loops) return true;
    if (!has_no_loops && rows_ <= 4) return false;
    throw bad_file(file_.path, 0,
                   "this could be an adjacency matrix or a list of edges; add '{}' or '{}'",
                   file_.option("format", "matrix"), file_.option("format", "edge_list"));
  }

  EdgeShare edges() const {
    const bool is_bipartite =
        file_.flag("bipartite")
            .value_or(rows_ != columns_ || (!row_labels_.empty() && !are_labels_alike_));
    if (!is_bipartite && rows_ != columns_)
      throw bad_file(file_.path, 0, "the matrix of a graph that is not bipartite must be square");
    const Fields across = column_labels_.empty() ? numbers(columns_) : column_labels_;
    Fields down = row_labels_;
    if (down.empty()) down = is_bipartite ? numbers(rows_) : across;

    InputFile file = file_;
    if (!std::ranges::all_of(across, is_number)) file.keys["names"] = "true";
    EdgeShare share(is_bipartite);
    const std::vector<EdgeShare::Key> from = share.add_vertices(file, down, 0);
    const std::vector<EdgeShare::Key> to = share.add_vertices(file, across, 1);
    if (std::set(from.begin(), from.end()).size() < rows_ ||
        std::set(to.begin(), to.end()).size() < columns_)
      throw bad_file(file_.path, 0, "two rows or two columns of the matrix have the same name");
    for (const Entry& entry : entries_)
      share.add_edge(from[entry.from], to[entry.to], entry.weight);
    return share;
  }

 private:
  static Fields numbers(size_t count) {
    Fields fields;
    for (size_t i = 0; i < count; ++i) fields.push_back(std::to_string(i));
    return fields;
  }

  bool is_first_row_of_entries() const {
    DelimitedReader reader = start_;
    reader.next();
    for (size_t i = 0; i < reader.fields().size(); ++i) {
      if (!reader.try_value(i, ir::Scalar::Float64) && !reader.try_value(i, ir::Scalar::Bool))
        return false;
    }
    return true;
  }

  const InputFile& file_;
  DelimitedReader start_;
  Fields row_labels_;
  Fields column_labels_;
  bool are_labels_alike_ = false;
  size_t rows_ = 0;
  size_t columns_ = 0;
  std::vector<Entry> entries_;  // by row and column
};

}  // namespace

std::optional<EdgeShare> read_adjacency_matrix(const InputFile& file, std::string_view text,
                                               bool is_certain) {
  MatrixReader reader(file, text);
  if (!reader.measure(is_certain) || !reader.read_entries(is_certain)) return std::nullopt;
  if (is_certain) return reader.edges();
  if (!reader.is_likelier_than_edges()) return std::nullopt;
  file.note(fmt::format("read as an adjacency matrix; if it is a list of edges, add '{}'",
                        file.option("format", "edge_list")));
  return reader.edges();
}

}  // namespace absim::readers
