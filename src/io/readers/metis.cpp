// METIS's format: a line with the graph's size, then a line of neighbours for each vertex.

#include "io/readers/graph_builder.h"
#include "io/readers/graph_formats.h"
#include "io/readers/word_reader.h"

namespace absim::readers {

ir::Graph read_metis(const InputFile& file, std::string_view text) {
  WordReader reader(file.path, text);
  if (!reader.next_entry()) throw reader.error("the line with the graph's size is missing");
  const int32_t vertices = reader.vertex_count(0);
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

}  // namespace absim::readers
