// Matrix Market files, also as Network Repository writes them: with one '%' before the banner, or
// with no banner. The rows and columns of a matrix that is not square are two kinds of vertex.

#include "io/readers/graph_builder.h"
#include "io/readers/graph_formats.h"
#include "io/readers/word_reader.h"

namespace absim::readers {
namespace {

struct Matrix {
  std::string banner;  // in lower case; empty if there is none
  int32_t rows = 0;
  int32_t columns = 0;

  bool is(std::string_view word) const { return banner.find(word) != std::string::npos; }
};

std::vector<ir::Edge> read_coordinates(WordReader& reader, const Matrix& matrix) {
  const int64_t entries = reader.integer(2, 0, INT64_MAX, "the number of entries");
  bool weighted = !matrix.is("pattern");
  std::vector<ir::Edge> edges;
  while (reader.next_entry()) {
    if (matrix.banner.empty() && edges.empty()) weighted = reader.size() > 2;
    edges.push_back({reader.vertex(0, matrix.rows), reader.vertex(1, matrix.columns),
                     weighted ? reader.weight(2) : 1});
  }
  if (std::ssize(edges) != entries) {
    throw reader.error(
        fmt::format("the header promises {} entries, but the file has {}", entries, edges.size()));
  }
  return edges;
}

/// Every entry, column by column. A symmetric matrix gives only its lower triangle.
std::vector<ir::Edge> read_array(WordReader& reader, const Matrix& matrix) {
  std::vector<ir::Edge> edges;
  for (int32_t column = 0; column < matrix.columns; ++column) {
    const int32_t first = matrix.is("symmetric") ? column + (matrix.is("skew") ? 1 : 0) : 0;
    for (int32_t row = first; row < matrix.rows; ++row) {
      if (!reader.next_entry()) throw reader.error("the file ends before the matrix does");
      if (reader.weight(0) != 0) edges.push_back({row, column, reader.weight(0)});
    }
  }
  if (reader.next_entry()) throw reader.error("the file has more entries than the matrix");
  return edges;
}

}  // namespace

ir::Graph read_matrix_market(const InputFile& file, std::string_view text) {
  const std::string_view start = trim(text);
  Matrix matrix{lower_case(start.substr(0, start.find('\n')))};
  if (!matrix.is("matrixmarket")) matrix.banner.clear();
  if (matrix.is("complex"))
    throw bad_file(file.path, 1, "the weights of a graph cannot be complex");

  WordReader reader(file.path, text);
  if (!reader.next_entry()) throw reader.error("the line with the matrix's size is missing");
  if (matrix.banner.empty() && reader.size() != 3) {
    throw reader.error(
        fmt::format("a Matrix Market file starts with '%%MatrixMarket', or with its numbers of "
                    "rows, columns and entries; "
                    "if this is a list of edges, add '{}'",
                    file.option("format", "edge_list")));
  }
  matrix.rows = reader.vertex_count(0);
  matrix.columns = reader.vertex_count(1);
  std::vector<ir::Edge> edges =
      matrix.is("array") ? read_array(reader, matrix) : read_coordinates(reader, matrix);
  if (matrix.rows == matrix.columns && !file.flag("bipartite").value_or(false))
    return numbered_from_one(matrix.rows, std::move(edges));

  if (!file.flag("bipartite").value_or(true))
    throw bad_file(file.path, 0, "the matrix of a graph that is not bipartite must be square");
  if (int64_t{matrix.rows} + matrix.columns > most_vertices())
    throw bad_file(file.path, 0, "the matrix has too many rows and columns");
  for (ir::Edge& edge : edges) edge.to += matrix.rows;
  file.note(fmt::format("the graph is bipartite; the matrix's columns have the ids from {} on",
                        matrix.rows + 1));
  return numbered_from_one(matrix.rows + matrix.columns, std::move(edges));
}

}  // namespace absim::readers
