#include "runtime/storage/device_graph.h"

#include <cmath>
#include <utility>

#include "support/large_vector.h"

namespace absim::runtime {
namespace {

using Kind = codegen::Argument::Kind;
using numerics::Shared;

constexpr int kAttemptsBeforeEverything = 10;

/// The `owner` keeps the values, which do not change.
template <typename T>
device::Buffer in_place(const std::vector<T>& values, std::shared_ptr<const void> owner) {
  return {std::as_bytes(std::span(values)), std::move(owner)};
}

device::Buffer kept(std::vector<int32_t> values) {
  const auto owner = std::make_shared<const std::vector<int32_t>>(std::move(values));
  return in_place(*owner, owner);
}

/// The starts, which count from the front, and then the targets.
std::vector<int32_t> in_one_array(ir::Graph graph) {
  const auto offset = static_cast<int32_t>(graph.starts.size());
  for (int32_t& start : graph.starts) start += offset;
  graph.starts.insert(graph.starts.end(), graph.targets.begin(), graph.targets.end());
  return std::move(graph.starts);
}

}  // namespace

DeviceGraph::DeviceGraph(DevicePool& pool, const cluster::Communicator& ranks,
                         std::vector<int32_t> owners)
    : pool_(pool),
      space_(pool.bindings.space),
      ranks_(ranks),
      part_(space_, std::move(owners), ranks),
      rows_with_edges_(rows().owned()),
      rows_in_edges_(rows().owned()) {
  for (const ir::Step& step : pool.program.steps) {
    const analysis::Effects effects = analysis::effects_of(pool.program, step);
    used_.insert(effects.edge_arrays.begin(), effects.edge_arrays.end());
    // Handlers change their places at once, so they cannot run again after a miss.
    if (step.handles && effects.may_leave_halo()) hold_all_vertices();
    if (step.handles && effects.locates_edges) rows_with_edges_ = rows().held();
  }
  std::erase_if(used_, [](const auto& array) { return array.second == ir::kVertices; });
  load_edges();
  publish();
}

void DeviceGraph::load_edges() {
  // A lone rank's rows are its slice's.
  std::set<int> lists;
  for (const auto& [list, array] : used_) {
    if (array != ir::kDegrees && ranks_.size() > 1) lists.insert(list);
  }
  for (const int list : std::set(lists)) {
    if (space_.lists_members(list)) lists.insert(ir::forward_list(ir::network_of(list)));
  }
  const auto fetched = std::make_shared<const std::map<int, cluster::EdgeRows>>(
      part_.fetch_edges(lists, rows_with_edges_));
  edges_ = fetched;
  rows_in_edges_ = rows().held();
  readers_.clear();
  marks_.clear();
  for (const auto& [list, array] : used_) {
    if (array == ir::kDegrees) continue;
    const ir::Table& members =
        lists.empty() ? space_.edge_lists[list].members : fetched->at(list).members;
    device::Buffer& buffer = arrays_[{list, array}];
    if (array < 0) {
      buffer = in_place(array == ir::kStarts ? edges(list).starts : edges(list).targets, fetched);
    } else {
      buffer = members.columns.empty() ? pool_.upload(pool_.encode(1))
                                       : device::Buffer(members.columns[array].bytes(), fetched);
    }
  }
}

const ir::Graph& DeviceGraph::edges(int list) const {
  return ranks_.size() == 1 ? static_cast<const ir::Graph&>(space_.edge_lists[list])
                            : edges_->at(list);
}

void DeviceGraph::publish() {
  part_.connect();
  for (const auto& [list, array] : used_) {
    if (array == ir::kDegrees)
      arrays_[{list, array}] =
          kept(cluster::fetch_degrees(ranks_, space_.edge_lists[list], rows().vertices()));
  }
  vertices_.reset();
  row_map_.reset();
}

// Marking the neighbours of one row costs about as much as that row's own loop.
device::Buffer DeviceGraph::make_marks(int list) const {
  constexpr double kMostMarksForRow = 1.5;
  const int32_t owned = rows().owned();
  const double degree = std::max(1.0 * edges(list).starts[owned] / std::max(owned, 1), 3.0);
  const Shared::Marks header{
      .most_active = static_cast<int32_t>(kMostMarksForRow * rows_in_edges_ / degree),
      .owned = owned,
      .rows = rows_in_edges_};
  device::Buffer marks(sizeof header + (rows_in_edges_ / 32 + 1) * sizeof(uint32_t) +
                       rows_in_edges_);
  pool_.fill(marks, 0, marks.size());
  pool_.write(marks, 0, std::as_bytes(std::span(&header, 1)));
  return marks;
}

device::Buffer DeviceGraph::buffer(const codegen::Argument& argument, int step) {
  const int list = argument.index;
  switch (argument.kind) {
    case Kind::EdgeArray: return arrays_.at({list, argument.column});
    case Kind::OwnLines:
      if (!vertices_) {
        std::vector<int32_t> padded = rows().vertices();
        padded.resize(padded.size() + Shared::WIDEST);
        vertices_ = kept(std::move(padded));
      }
      return *vertices_;
    case Kind::RowMap:
      if (!row_map_) {
        std::vector<int32_t> words = rows().words();
        words[offsetof(Shared::RowMap, with_edges) / sizeof(int32_t)] = rows_with_edges_;
        row_map_ = kept(std::move(words));
      }
      return *row_map_;
    case Kind::WantedVertices:
      if (!wanted_) {
        const Shared::WantedVertices header{.room = std::max(rows().owned(), 1 << 16)};
        wanted_.emplace(sizeof header + header.room * sizeof(int32_t));
        pool_.write(*wanted_, 0, std::as_bytes(std::span(&header, 1)));
      }
      return *wanted_;
    case Kind::Readers:
      if (!readers_.contains(list))
        readers_[list] = kept(rows_in_edges_ == rows().owned()
                                  ? std::vector<int32_t>()
                                  : in_one_array(space::readers_of_ghosts(
                                        edges(list), rows().owned(), rows_in_edges_)));
      return readers_[list];
    default: {
      const std::array key = {step, list, argument.column};
      if (!marks_.contains(key)) marks_[key] = make_marks(list);
      return marks_[key];
    }
  }
}

void DeviceGraph::hold_all_vertices() { part_.add_ghosts(numbers_from(0, space_.size[0])); }

void DeviceGraph::hold_vertices_within(double reach) {
  const int64_t total = space_.size[0];
  const auto distance =
      static_cast<int64_t>(std::min<double>(std::ceil(reach), static_cast<double>(total)));
  std::vector<int32_t> near;
  int64_t next = 0;
  for (const int32_t own : std::span(rows().vertices()).first(rows().owned())) {
    for (next = std::max(next, own - distance); next < std::min(own + distance + 1, total); ++next)
      near.push_back(static_cast<int32_t>(next));
  }
  part_.add_ghosts(std::move(near));
}

bool DeviceGraph::grow(double reach, int attempt) {
  const std::pair before(rows().held(), rows_with_edges_);
  Shared::WantedVertices wanted{};
  if (const std::optional<device::Buffer> list = std::exchange(wanted_, std::nullopt)) {
    wanted = pool_.download<Shared::WantedVertices>(*list, 1)[0];
    part_.add_ghosts(pool_.download<int32_t>(*list, std::min<uint32_t>(wanted.count, wanted.room),
                                             sizeof wanted));
  }
  // A model that has asked for this much of the graph will soon ask for the rest.
  asked_for_ += rows().held() - before.first;
  const bool has_missed = wanted.count != 0 || wanted.edges != 0;
  if ((has_missed && attempt >= kAttemptsBeforeEverything) ||
      (wanted.count != 0 && 4 * asked_for_ > space_.size[0] - rows().owned()))
    hold_all_vertices();
  if (reach > 0) hold_vertices_within(reach);
  if (wanted.edges != 0) rows_with_edges_ = rows().held();
  if (ranks_.any(wanted.edges != 0)) load_edges();
  if (!ranks_.any(before != std::pair(rows().held(), rows_with_edges_))) return false;
  publish();
  return true;
}

}  // namespace absim::runtime
