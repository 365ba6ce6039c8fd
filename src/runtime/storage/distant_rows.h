// The rows of one population that step functions read by id, wherever they are.
//
// A lone rank reads its own store. Among several, a rank either fetches the rows that a step has
// requested, or copies whole columns from all ranks. A copy is kept until its column changes.
#pragma once

#include <map>

#include "runtime/storage/local_population.h"

namespace absim::runtime {

class DistantRows {
 public:
  DistantRows(RankContext& context, int population, LocalPopulation& local)
      : context_(context), population_(context.program.populations[population]), local_(local) {}

  /// Whether the copies of these columns are up to date, so that reading them costs nothing.
  bool has_copies(const std::set<int>& columns) const;

  /// Collective. From this many requests on one rank, copying all rows costs less than fetching
  /// them.
  int32_t too_many_requests() const;

  /// Collective. Until the next call, `prepare` fetches only these ids. With none, it copies.
  void request(std::optional<std::vector<int64_t>> ids);

  /// Collective. Makes `column` and `id_map` valid for the next launch.
  void prepare(const std::set<int>& columns);

  device::Buffer column(int column) const;
  device::Buffer id_map() const;

 private:
  struct Rows {
    device::Buffer id_map;
    std::map<int, device::Buffer> columns;
  };

  void fetch(const std::vector<int64_t>& ids, const std::set<int>& columns);
  void copy_ids();
  void copy_column(int column);

  RankContext& context_;
  const ir::Population& population_;
  LocalPopulation& local_;
  std::optional<std::vector<int64_t>> requested_;
  Rows fetched_;
  Rows copied_;
  LocalPopulation::Versions copied_versions_ = {.rows = -1};
  std::vector<int64_t> counts_;  // of each rank's rows
  std::map<size_t, ir::Column>
      gathered_;  // by the bytes in a row; kept, since new memory is slow to touch
  std::vector<int32_t>
      order_;  // of places: where each is among the rows of all ranks; empty if in order
};

}  // namespace absim::runtime
