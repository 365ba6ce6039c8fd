// What a step function reads and writes, member by member. This decides which columns are
// double-buffered, which enter a halo and when, and which step functions could overlap.
#pragma once

#include <map>
#include <set>

#include "ir/program.h"

namespace absim::analysis {

struct Effects {
  int population = -1;
  std::set<int> reads;  // columns of the stepped agent itself
  std::set<int> writes;

  /// For each population that is looked at, the columns read from other rows.
  std::map<int, std::set<int>> neighbour_reads;
  /// The same for rows that are fetched by id, wherever they are.
  std::map<int, std::set<int>> distant_reads;
  std::set<int> rosters;
  std::set<int> stencils;  // the populations whose lines are located by offsets
  std::set<int> globals;
  std::set<std::pair<int, int>> edge_arrays;  // each as its list and its EdgeArray
  std::set<int> outboxes;
  std::set<int> born;  // populations
  bool moves = false;
  bool removes = false;
  bool has_mail = false;  // it sends or handles messages

  bool has_near = false;
  bool has_on = false;
  bool has_locate = false;
  bool locates_vertices = false;  // others than the stepped one and its neighbours
  bool locates_edges = false;     // of others than the stepped vertex
  bool has_checks = false;
  size_t array_bytes = 0;  // of local arrays

  /// Whether the engine has work of its own to do right before or after it, so that it runs alone.
  bool interacts() const { return has_mail || !distant_reads.empty() || !rosters.empty(); }

  /// Whether it reads anything that depends on where the stepped agent is.
  bool looks_around() const { return !neighbour_reads.empty() || locates_vertices; }
  /// Whether it may need more than a rank holds. The halo of a graph has all neighbours from the
  /// start.
  bool may_leave_halo() const {
    return has_near || has_on || has_locate || locates_vertices || locates_edges;
  }
};

Effects effects_of(const ir::Program& program, const ir::Step& step);

/// Whether `later` neither reads nor writes anything that `earlier` writes.
bool may_overlap(const Effects& earlier, const Effects& later);

/// Whether a step function may be launched before a sequential step that precedes it, if its
/// results are kept aside until that has run.
bool may_start_before(const ir::Program& program, const ir::Function& sequential,
                      const Effects& later);

/// The steps of a timestep, in runs that may overlap. Sequential steps may lie between them. Those
/// of conflict resolution run alone, as do the handlers of messages, which come last here.
std::vector<std::vector<int>> waves_of(const ir::Program& program);

}  // namespace absim::analysis
