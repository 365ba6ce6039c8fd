// Adjacency lists, as NetworkX and Gephi write them: each row is a vertex and then its neighbours.

#include "io/readers/delimited.h"
#include "io/readers/edge_share.h"
#include "io/readers/graph_formats.h"
#include "support/strings.h"

namespace absim::readers {

EdgeShare read_adjacency_list(const NetworkFile& file, const SlicedText& text) {
  // A first row of one vertex would not show the delimiter.
  DelimitedReader reader(file.path, text.head());
  for (bool more = reader.next(); more && reader.fields().size() < 2;)
    more = reader.next_after_title();

  Fields vertices;
  std::vector<size_t> starts = {0};
  for (reader = reader.rewound().continued_in(text); reader.next();) {
    for (const std::string& field : reader.fields()) {
      if (field.empty() || field.starts_with('{'))
        throw reader.error("each field of an adjacency list must be a vertex, not {}",
                           excerpt(field));
      vertices.push_back(field);
    }
    starts.push_back(vertices.size());
  }
  EdgeShare share;
  const std::vector<EdgeShare::Key> keys = share.add_vertices(file, vertices, 0, file.ranks);
  for (size_t row = 0; row + 1 < starts.size(); ++row) {
    for (size_t i = starts[row] + 1; i < starts[row + 1]; ++i)
      share.add_edge(keys[starts[row]], keys[i], 1);
  }
  return share;
}

}  // namespace absim::readers
