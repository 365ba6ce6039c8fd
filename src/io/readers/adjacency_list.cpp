// Adjacency lists, as NetworkX and Gephi write them: each row is a vertex and then its neighbours.

#include "io/readers/graph_builder.h"
#include "io/readers/graph_formats.h"

namespace absim::readers {

ir::Graph read_adjacency_list(const InputFile& file, std::string_view text) {
  // A first row of one vertex would not show the delimiter.
  DelimitedReader reader(file.path, text);
  for (bool more = reader.next(); more && reader.fields().size() < 2;)
    more = reader.next_after_title();

  Fields vertices;
  std::vector<size_t> starts = {0};
  for (reader = reader.rewound(); reader.next();) {
    for (const std::string& field : reader.fields()) {
      if (field.empty() || field.starts_with('{'))
        throw reader.error("each field of an adjacency list must be a vertex, not {}",
                           excerpt(field));
      vertices.push_back(field);
    }
    starts.push_back(vertices.size());
  }
  GraphBuilder builder;
  const std::vector<GraphBuilder::Key> keys = builder.add_vertices(file, vertices);
  for (size_t row = 0; row + 1 < starts.size(); ++row) {
    for (size_t i = starts[row] + 1; i < starts[row + 1]; ++i)
      builder.add_edge(keys[starts[row]], keys[i], 1);
  }
  return builder.finish(file);
}

}  // namespace absim::readers
