#include "inputs/graph_file.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "inputs/delimited.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::inputs {
namespace {

using Words = std::vector<std::string_view>;

/// The lines of a file whose fields stand between blanks, without the '%' comments.
class WordReader {
 public:
  WordReader(const std::string& path, std::string_view text) : path_(path), lines_(text) {}

  bool next_line() {
    do {
      if (!lines_.next()) return false;
    } while (trim(lines_.text()).starts_with('%'));
    words_.clear();
    for (std::string_view rest = trim(lines_.text()); !rest.empty();) {
      words_.push_back(rest.substr(0, rest.find_first_of(" \t")));
      rest = trim(rest.substr(words_.back().size()));
    }
    return true;
  }

  bool next_entry() {
    while (next_line()) {
      if (!words_.empty()) return true;
    }
    return false;
  }

  size_t size() const { return words_.size(); }
  Error error(const std::string& text) const {
    return bad_file(path_, lines_.number(), "{}", text);
  }

  int64_t integer(size_t i, int64_t least, int64_t most, std::string_view what) const {
    const std::optional<int64_t> value = parse_integer(word(i, what));
    if (value && *value >= least && *value <= most) return *value;
    throw error(fmt::format("{} must be a whole number from {} to {}, not {}", what, least, most,
                            excerpt(words_[i])));
  }

  double weight(size_t i) const {
    const std::optional<double> value = parse_real(word(i, "the weight"));
    if (value && std::isfinite(*value)) return *value;
    throw error("the weight must be a finite number, not " + excerpt(words_[i]));
  }

  int32_t vertex_count() const {
    const auto most = static_cast<int64_t>(std::min<size_t>(INT32_MAX - 64, usable_memory() / 64));
    return static_cast<int32_t>(integer(0, 1, most, "the number of vertices"));
  }

  int32_t vertex(size_t i, int32_t count) const {
    return static_cast<int32_t>(integer(i, 1, count, "a vertex") - 1);
  }

 private:
  std::string_view word(size_t i, std::string_view what) const {
    if (i >= words_.size()) throw error(fmt::format("{} is missing", what));
    return words_[i];
  }

  const std::string& path_;
  Lines lines_;
  Words words_;
};

ir::Graph numbered_from_one(int32_t vertices, std::vector<ir::Edge> edges) {
  ir::Graph graph = ir::make_graph(vertices, std::move(edges));
  graph.labels.resize(vertices);
  std::iota(graph.labels.begin(), graph.labels.end(), 1);
  return graph;
}

ir::Graph read_matrix_market(const std::string& path, std::string_view text,
                             const std::string& banner) {
  if (banner.find("coordinate") == std::string::npos ||
      banner.find("complex") != std::string::npos) {
    throw bad_file(path, 1,
                   "a graph needs a 'coordinate' matrix of real, integer or pattern entries");
  }
  const bool weighted = banner.find("pattern") == std::string::npos;
  WordReader reader(path, text);
  if (!reader.next_entry()) throw reader.error("the line with the matrix's size is missing");
  const int32_t vertices = reader.vertex_count();
  if (reader.integer(1, 1, INT64_MAX, "the number of columns") != vertices) {
    throw reader.error("the matrix of a graph must be square");
  }
  const int64_t entries = reader.integer(2, 0, INT64_MAX, "the number of entries");
  std::vector<ir::Edge> edges;
  while (reader.next_entry()) {
    edges.push_back(
        {reader.vertex(0, vertices), reader.vertex(1, vertices), weighted ? reader.weight(2) : 1});
  }
  if (std::ssize(edges) != entries) {
    throw reader.error(
        fmt::format("the header promises {} entries, but the file has {}", entries, edges.size()));
  }
  return numbered_from_one(vertices, std::move(edges));
}

ir::Graph read_metis(const std::string& path, std::string_view text) {
  WordReader reader(path, text);
  if (!reader.next_entry()) throw reader.error("the line with the graph's size is missing");
  const int32_t vertices = reader.vertex_count();
  const int64_t promised = reader.integer(1, 0, INT32_MAX, "the number of edges");
  // Three digits: vertex sizes, vertex weights, edge weights.
  const int64_t format = reader.size() > 2 ? reader.integer(2, 0, 111, "the format") : 0;
  const int64_t constraints =
      reader.size() > 3 ? reader.integer(3, 1, 1000, "the number of weights") : 1;
  const size_t skipped = format / 100 + (format / 10 % 10 != 0 ? constraints : 0);
  const bool weighted = format % 10 != 0;

  std::vector<ir::Edge> edges;
  for (int32_t vertex = 0; vertex < vertices && reader.next_line(); ++vertex) {
    for (size_t i = skipped; i < reader.size(); i += weighted ? 2 : 1) {
      edges.push_back({vertex, reader.vertex(i, vertices), weighted ? reader.weight(i + 1) : 1});
    }
  }
  if (reader.next_entry())
    throw reader.error(fmt::format("the header promises only {} vertices", vertices));
  if (std::ssize(edges) != 2 * promised) {
    throw reader.error(
        fmt::format("the header promises {} edges, each listed twice, but the file has {} entries",
                    promised, edges.size()));
  }
  return numbered_from_one(vertices, std::move(edges));
}

constexpr size_t kNoColumn = SIZE_MAX;

struct EdgeColumns {
  size_t from = 0;
  size_t to = 1;
  size_t weight = 2;
  bool names_ends = false;
};

size_t find_column(const std::vector<std::string>& header,
                   std::initializer_list<std::string_view> names) {
  for (size_t i = 0; i < header.size(); ++i) {
    if (std::ranges::find(names, lower_case(header[i])) != names.end()) return i;
  }
  return kNoColumn;
}

EdgeColumns columns_by_header(const std::vector<std::string>& header) {
  const size_t from = find_column(header, {"source", "from", "src"});
  const size_t to = find_column(header, {"target", "to", "dst"});
  const size_t weight = find_column(header, {"weight", "weights", "w", "value"});
  if (from != kNoColumn && to != kNoColumn) return {from, to, weight, true};
  const size_t first = header.front().empty() ? 1 : 0;  // a data frame's row numbers
  return {first, first + 1, weight};
}

int64_t vertex_label(const DelimitedReader& reader, size_t field) {
  if (field >= reader.fields().size()) throw reader.error("an edge needs two vertices");
  std::string_view text = reader.fields()[field];
  if (text.ends_with(".0")) text.remove_suffix(2);
  if (const std::optional<int64_t> label = parse_integer(text)) return *label;
  throw reader.error("a vertex must be a whole number, not {}", excerpt(reader.fields()[field]));
}

double weight_of(const DelimitedReader& reader, const EdgeColumns& columns) {
  if (columns.weight == kNoColumn) return 1;
  const double weight = reader.value(columns.weight, ir::Scalar::Float64, "the weight").real();
  if (!std::isfinite(weight)) throw reader.error("the weight must be finite");
  return weight;
}

ir::Graph read_edge_list(const std::string& path, std::string_view text) {
  DelimitedReader reader(path, text);
  EdgeColumns columns;
  bool more = reader.next();
  const auto is_number = [](const std::string& field) { return parse_real(field).has_value(); };
  // Rows of words are titles, and the last of them is the header if it fits the rows below.
  std::vector<std::string> header;
  const auto is_words = [&] {
    return std::ranges::none_of(
        std::span(reader.fields()).first(std::min<size_t>(reader.fields().size(), 2)), is_number);
  };
  for (int row = 0; more && row <= kMostTitleRows && is_words(); ++row) {
    header = reader.fields();
    DelimitedReader below = reader;
    const bool fits = below.next() && header.size() > 1 && below.fields().size() > 1 &&
                      is_number(below.fields()[1]) &&
                      (!reader.is_between_blanks() || below.fields().size() == header.size());
    if (!reader.is_between_blanks() && columns_by_header(header).names_ends) {
      more = reader.next();
      break;
    }
    if (!fits) header.clear();
    more = fits ? reader.next() : reader.next_after_title();
  }
  if (!header.empty()) {
    columns = columns_by_header(header);
  } else if (reader.fields().size() < 3 || reader.fields()[2].starts_with('{')) {
    columns.weight = kNoColumn;  // NetworkX writes "{}" for an edge's attributes
  }

  std::vector<int64_t> ends;
  std::vector<ir::Edge> edges;
  for (; more; more = reader.next()) {
    ends.insert(ends.end(), {vertex_label(reader, columns.from), vertex_label(reader, columns.to)});
    if (header.empty() && columns.weight == kNoColumn && reader.fields().size() > 2 &&
        is_number(reader.fields()[2]))
      throw reader.error("this edge has a weight, but the first has none");
    edges.push_back({.weight = weight_of(reader, columns)});
  }
  if (edges.empty()) throw bad_file(path, 0, "the file has no edges");

  std::vector<int64_t> labels = ends;
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  const auto vertex = [&](int64_t label) {
    return static_cast<int32_t>(std::ranges::lower_bound(labels, label) - labels.begin());
  };
  for (size_t i = 0; i < edges.size(); ++i) {
    edges[i].from = vertex(ends[2 * i]);
    edges[i].to = vertex(ends[2 * i + 1]);
  }
  ir::Graph graph = ir::make_graph(static_cast<int32_t>(labels.size()), std::move(edges));
  graph.labels.assign(labels.begin(), labels.end());
  return graph;
}

}  // namespace

ir::Graph read_graph(const std::string& path) {
  const std::string text = read_text_file(path);
  const std::string_view start = trim(text);
  const std::string banner = lower_case(start.substr(0, start.find('\n')));
  if (banner.starts_with("%%matrixmarket")) return read_matrix_market(path, text, banner);

  std::string name = lower_case(path);
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  if (name.ends_with(".mtx"))
    throw bad_file(path, 1, "a Matrix Market file starts with '%%MatrixMarket'");
  return name.ends_with(".graph") || name.ends_with(".metis") ? read_metis(path, text)
                                                              : read_edge_list(path, text);
}

}  // namespace absim::inputs
