// Matrix Market files, also as Network Repository writes them: with one '%' before the banner, or
// with no banner. The rows and columns of a matrix that is not square are two kinds of vertex.

#include "io/readers/edge_share.h"

#include <fmt/format.h>

#include "io/readers/graph_formats.h"
#include "io/readers/word_reader.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

class MatrixMarketReader {
 public:
  MatrixMarketReader(const NetworkFile& file, const SlicedText& text)
      : file_(file), text_(text), header_(file.path, Lines(text.head())) {
    const std::string_view start = trim(text.head());
    banner_ = lower_case(start.substr(0, start.find('\n')));
    if (!is("matrixmarket")) banner_.clear();
    if (is("complex")) throw bad_file(file.path, 1, "the weights of a graph cannot be complex");
    is_mirrored_ = is("symmetric") && file.network.kind == ir::Network::Kind::Directed;
    read_size();
  }

  EdgeShare read() {
    share_.add_vertices_from_one(shift_ + columns_, file_.ranks);
    is("array") ? read_array() : read_coordinates();
    if (shift_ > 0)
      file_.note(fmt::format("the graph is bipartite; the matrix's columns have the ids from {} on",
                             rows_ + 1));
    return std::move(share_);
  }

 private:
  bool is(std::string_view word) const { return banner_.find(word) != std::string::npos; }

  void read_size() {
    if (!header_.next_entry()) throw header_.error("the line with the matrix's size is missing");
    if (banner_.empty() && header_.size() != 3) {
      throw header_.error(
          fmt::format("a Matrix Market file starts with '%%MatrixMarket', or with its numbers of "
                      "rows, columns and entries; if this is a list of edges, add '{}'",
                      file_.option("format", "edge_list")));
    }
    const int64_t most = most_vertices(file_.ranks);
    rows_ = header_.integer(0, 1, most, "the number of vertices");
    columns_ = header_.integer(1, 1, most, "the number of vertices");
    if (rows_ == columns_ && !file_.flag("bipartite").value_or(false)) return;
    if (!file_.flag("bipartite").value_or(true))
      throw bad_file(file_.path, 0, "the matrix of a graph that is not bipartite must be square");
    if (rows_ + columns_ > most)
      throw bad_file(file_.path, 0, "the matrix has too many rows and columns");
    shift_ = rows_;
  }

  /// A symmetric matrix gives only its lower triangle.
  void add(int64_t row, int64_t column, double weight) {
    share_.add_edge(row, shift_ + column, weight);
    if (is_mirrored_) share_.add_edge(shift_ + column, row, weight);
  }

  void read_coordinates() {
    const int64_t promised = header_.integer(2, 0, INT64_MAX, "the number of entries");
    WordReader first = header_;
    const bool weighted = banner_.empty() ? first.next_entry() && first.size() > 2 : !is("pattern");
    share_.reserve(text_.own_line_count());
    int64_t entries = 0;
    for (WordReader own(file_.path, text_.own_lines(header_.line())); own.next_entry(); ++entries) {
      const int64_t row = own.vertex(0, rows_);
      const int64_t column = own.vertex(1, columns_);
      add(row, column, weighted ? own.weight(2) : 1);
    }
    if (entries = file_.ranks.total(entries); entries != promised)
      throw bad_file(file_.path, text_.line_count(),
                     "the header promises {} entries, but the file has {}", promised, entries);
  }

  /// Every entry, column by column. Such a graph is small, so one rank reads it.
  void read_array() {
    if (!file_.ranks.is_root()) return;
    const std::string whole = text_.whole();
    WordReader reader(file_.path, Lines(whole));
    reader.next_entry();
    for (int64_t column = 1; column <= columns_; ++column) {
      for (int64_t row = is("symmetric") ? column + (is("skew") ? 1 : 0) : 1; row <= rows_; ++row) {
        if (!reader.next_entry()) throw reader.error("the file ends before the matrix does");
        if (reader.weight(0) != 0) add(row, column, reader.weight(0));
      }
    }
    if (reader.next_entry()) throw reader.error("the file has more entries than the matrix");
  }

  const NetworkFile& file_;
  const SlicedText& text_;
  WordReader header_;
  std::string banner_;  // in lower case; empty if there is none
  int64_t rows_ = 0;
  int64_t columns_ = 0;
  int64_t shift_ = 0;  // of the columns' ids, if they are another kind of vertex
  bool is_mirrored_ = false;
  EdgeShare share_;
};

}  // namespace

EdgeShare read_matrix_market(const NetworkFile& file, const SlicedText& text) {
  return MatrixMarketReader(file, text).read();
}

}  // namespace absim::readers
