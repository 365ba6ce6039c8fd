// Gives the ids or names in the ranks' shares of some files the numbers 0, 1, 2..., and finds the
// number of an id or name again. No rank sees them all.
#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "cluster/communicator.h"
#include "ir/network.h"
#include "support/key_table.h"

namespace absim::readers {

/// The different ids in some lists on one rank.
class DistinctIds {
 public:
  explicit DistinctIds(const std::vector<std::span<const int64_t>>& lists);

  /// Of an id of those lists, among the ascending ones.
  int32_t position(int64_t id) { return positions_[is_dense_ ? id - least_ : table_.position(id)]; }
  std::vector<int64_t> take_ascending() { return std::move(ascending_); }

 private:
  std::vector<int64_t> ascending_;
  std::vector<int32_t>
      positions_;  // for each id from the least on, or by its position in the table
  KeyTable<int64_t> table_;
  int64_t least_ = INT64_MAX;
  bool is_dense_ = false;
};

/// What one rank's share of a file calls its vertices, each once.
struct Keys {
  std::vector<int64_t> ids;
  std::vector<std::string> names;  // in the order in which they first appear
  bool is_second_kind = false;     // its names differ from equal ones of the first
};

struct Numbering {
  ir::Vertices vertices;
  std::vector<std::vector<int32_t>> numbers;  // for each key of each list
};

// Both are collective. Every rank gives as many lists.

/// In ascending order of id.
Numbering number_ids(const std::vector<const Keys*>& lists, const cluster::Communicator& ranks);
/// In the order in which they first appear: by list, then by rank.
Numbering number_names(const std::vector<const Keys*>& lists, const cluster::Communicator& ranks);

/// The rank that looks after a name.
int home_of_name(std::string_view name, const cluster::Communicator& ranks);

/// Every member is collective.
class VertexFinder {
 public:
  static constexpr int32_t kAbsent = -1;
  static constexpr int32_t kInvalid = -2;  // the text could be no vertex's id or name

  VertexFinder(const ir::Vertices& vertices, const cluster::Communicator& ranks);

  std::vector<int32_t> find(const std::vector<std::string>& texts) const;

 private:
  std::vector<int32_t> find_ids(std::vector<int64_t> ids) const;
  std::vector<int32_t> find_names(const std::vector<std::string>& names) const;

  const ir::Vertices& vertices_;
  const cluster::Communicator& ranks_;
  std::vector<int64_t> last_ids_;                     // for each rank, the greatest up to its slice
  std::unordered_map<std::string, int32_t> by_name_;  // those that this rank looks after
};

}  // namespace absim::readers
