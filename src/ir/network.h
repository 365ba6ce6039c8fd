// The networks over the vertices of a graph: as a model declares them, and as the ranks hold them.
//
// A vertex has a number, from 0, and perhaps an id of 64 bits or a name from a file. No rank holds
// all the vertices or edges. Each has a *slice* of consecutive numbers, and is their *home*: the
// rank that the others ask about them. Which rank steps a vertex is decided later, by a partition.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "ir/column.h"
#include "ir/graph.h"
#include "ir/type.h"
#include "support/source.h"

namespace absim::ir {

/// Places are numbered by ints, with room for one last vector of them.
constexpr int64_t kMostPlaces = INT32_MAX - 64;

struct Network {
  enum class Kind { Undirected, Directed, Groups };
  /// The network of `environment { graph: ... }`.
  static constexpr const char* kMain = "graph";

  std::string name;  // also that of its input
  Kind kind = Kind::Undirected;
  TypePtr members;        // a struct: what each edge carries
  std::string generator;  // used unless the scenario names a file; may be empty
  SourceRange range;
  // The leaves that say in which timesteps an edge exists, or -1.
  int from = -1;
  int until = -1;
  int at = -1;

  bool is_main() const { return name == kMain; }
  bool is_timed() const { return from >= 0 || until >= 0 || at >= 0; }
};

// Each network is stored as up to two *edge lists*.

/// From a vertex to its neighbours, to the targets of its edges, or to its groups.
constexpr int forward_list(int network) { return 2 * network; }
/// From a vertex to the sources of its edges, or from a group to its members.
constexpr int backward_list(int network) { return 2 * network + 1; }
constexpr int network_of(int list) { return list / 2; }

/// The arrays of an edge list. Those from 0 on are the leaves of its members.
enum EdgeArray : int {
  kVertices = -4,  // the vertex in each row, which is the same for all lists
  kDegrees = -3,
  kStarts = -2,
  kTargets = -1,  // as rows
};

/// Consecutive numbers, cut into one slice for each rank.
struct Slices {
  std::vector<int32_t> firsts = {0, 0};  // and then the total
  int own = 0;                           // this rank

  int32_t total() const { return firsts.back(); }
  int32_t first() const { return firsts[own]; }
  int32_t size() const { return firsts[own + 1] - firsts[own]; }
  bool is_own(int32_t number) const { return number >= first() && number < firsts[own + 1]; }
  int home(int32_t number) const {
    if (is_own(number)) return own;
    return static_cast<int>(std::ranges::upper_bound(firsts, number) - firsts.begin()) - 1;
  }
};

/// One rank's slice of an edge list. Its rows count from the first of the slice, and its targets
/// are numbers in the whole graph, which ascend within a row.
struct GraphSlice : Graph {
  Slices slices;
  Table members;            // a row for each target; no columns if every weight is 1
  int64_t all_targets = 0;  // of all ranks
};

/// One rank's slice of what the files call the vertices.
struct Vertices {
  enum class Called { ByNumber, ById, ByName };

  Called called = Called::ByNumber;
  Slices slices;
  std::vector<int64_t> ids;  // ascending
  std::vector<std::string> names;
};

/// One rank's slice of a partition: the rank that steps each vertex.
struct Partition {
  Slices slices;
  std::vector<int32_t> owners;
};

}  // namespace absim::ir
