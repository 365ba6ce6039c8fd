// METIS's format: a line with the graph's size, then a line of neighbours for each vertex.

#include "io/readers/edge_share.h"

#include <fmt/format.h>

#include "io/readers/graph_formats.h"
#include "io/readers/word_reader.h"
#include "support/strings.h"

namespace absim::readers {

EdgeShare read_metis(const NetworkFile& file, const SlicedText& text) {
  WordReader reader(file.path, Lines(text.head()));
  if (!reader.next_entry()) throw reader.error("the line with the graph's size is missing");
  const int64_t vertices =
      reader.integer(0, 1, most_vertices(file.ranks), "the number of vertices");
  const int64_t promised = reader.integer(1, 0, INT64_MAX / 2, "the number of edges");
  // Three digits: vertex sizes, vertex weights, edge weights.
  const int64_t format = reader.size() > 2 ? reader.integer(2, 0, 111, "the format") : 0;
  const int64_t constraints =
      reader.size() > 3 ? reader.integer(3, 1, 1000, "the number of weights") : 1;
  const size_t skipped = format / 100 + (format / 10 % 10 != 0 ? constraints : 0);
  const bool weighted = format % 10 != 0;

  const Lines lines = text.own_lines(reader.line());
  int64_t own_rows = 0;
  for (Lines ahead = lines; ahead.next();) own_rows += trim(ahead.text()).starts_with('%') ? 0 : 1;
  int64_t vertex = file.ranks.total_before(own_rows);

  EdgeShare share;
  share.add_vertices_from_one(vertices, file.ranks);
  int64_t entries = 0;
  for (WordReader own(file.path, lines); own.next_line();) {
    if (++vertex > vertices && own.size() > 0)
      throw own.error(fmt::format("the header promises only {} vertices", vertices));
    for (size_t i = skipped; i < own.size(); i += weighted ? 2 : 1, ++entries) {
      const int64_t other = own.vertex(i, vertices);
      share.add_edge(vertex, other, weighted ? own.weight(i + 1) : 1);
    }
  }
  if (entries = file.ranks.total(entries); entries != 2 * promised) {
    throw bad_file(file.path, text.line_count(),
                   "the header promises {} edges, each listed twice, but the file has {} entries",
                   promised, entries);
  }
  return share;
}

}  // namespace absim::readers
