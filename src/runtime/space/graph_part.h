// The part of a graph that one rank holds: the vertices that it steps, and as ghosts those that it
// reads. It knows the owners of its ghosts, and which ranks hold its own vertices. For any other
// vertex it asks that vertex's home.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "cluster/graph_slices.h"
#include "ir/space.h"
#include "runtime/space/row_numbers.h"

namespace absim::space {

class GraphPart {
 public:
  /// By the other rank.
  using Rows = std::map<int, std::vector<int32_t>>;

  /// Collective. `owners` are those of this rank's slice of the vertices; a lone rank needs none.
  /// There are no ghosts yet.
  GraphPart(const ir::Space& space, std::vector<int32_t> owners, cluster::Communicator ranks);

  const RowNumbers& rows() const { return rows_; }
  const std::vector<int32_t>& owners_of_slice() const { return owners_; }

  /// Collective.
  std::vector<int32_t> owners_of(std::vector<int32_t> vertices) const;

  /// Collective. The edges of the rows so far, or of the own ones only, in each of the `lists`.
  /// Their targets are rows; those that had none become ghosts. Groups get rows of their own.
  std::map<int, cluster::EdgeRows> fetch_edges(const std::set<int>& lists, int32_t rows);
  void add_ghosts(std::vector<int32_t> vertices) { rows_.translate(vertices); }

  /// Collective, once there are new ghosts. It tells each ghost's owner, and no other rank.
  void connect();
  /// The own rows that each rank holds, and the ghosts that each owns, in the same order on both
  /// sides.
  const Rows& sent() const { return sent_; }
  const Rows& received() const { return received_; }
  int owner_of_ghost(int32_t row) const { return ghost_owners_[row - rows_.owned()]; }

 private:
  struct Range {
    int32_t first;
    int32_t rank;
  };

  /// -1 if only its home knows.
  int known_owner(int32_t vertex) const;

  const ir::Space& space_;
  cluster::Communicator ranks_;
  std::vector<int32_t> owners_;
  RowNumbers rows_;
  std::vector<Range> ranges_;  // ascending; empty unless each rank's vertices are consecutive
  std::vector<int32_t> ghost_owners_;
  Rows sent_;
  Rows received_;
};

}  // namespace absim::space
