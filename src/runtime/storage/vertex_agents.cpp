#include "runtime/storage/vertex_agents.h"

#include <algorithm>

#include "cluster/ordering.h"
#include "cluster/route.h"
#include "runtime/space/vertex_partition.h"

namespace absim::runtime {
namespace {

/// From the first part of some positions.
std::vector<int32_t> vertices_in(const ir::Column& positions) {
  std::vector<int32_t> vertices(positions.rows());
  for (size_t row = 0; row < vertices.size(); ++row)
    vertices[row] = static_cast<int32_t>(positions.get(row).real());
  return vertices;
}

}  // namespace

void VertexAgents::add_loads(std::vector<int64_t>& loads) {
  if (!population_.has_position()) return;
  const cluster::Lookup homes(context_.ranks, context_.bindings.space.vertices.slices,
                              vertices_in(collect(population_.position + 1).columns.back()));
  for (const int32_t row : homes.asked) loads[row] += space::kLoadOfRow;
}

void VertexAgents::adopt_halo() {
  if (!population_.has_position()) return;
  const space::RowNumbers& rows = part().rows();
  const std::span held = std::span(rows.vertices()).first(has_halo() ? rows.held() : rows.owned());
  box_ = {};
  if (!held.empty()) box_ = {{1.0 * std::ranges::min(held)}, {std::ranges::max(held) + 1.0}};
  halo_plan_.reset();
  has_distant_migrants_ = true;
  is_sorted_ = false;
  if (!context_.is_distributed()) return;

  const space::GraphPart::Rows none;
  const space::GraphPart::Rows& sent = has_halo() ? part().sent() : none;
  holders_.starts.assign(rows.owned() + size_t{1}, 0);
  for (const auto& entry : sent) {
    for (const int32_t row : entry.second) ++holders_.starts[row];
  }
  std::vector<uint8_t> is_shared(holders_.starts.size());
  std::ranges::transform(holders_.starts, is_shared.begin(),
                         [](int32_t count) { return count > 0; });
  is_shared_ = context_.pool.upload(is_shared);
  ir::counts_to_starts(holders_.starts);
  holders_.targets.resize(holders_.starts.back());
  std::vector<int32_t> next = holders_.starts;
  for (const auto& [holder, shared] : sent) {
    for (const int32_t row : shared) holders_.targets[next[row]++] = holder;
  }
}

void VertexAgents::plan_index() {
  Agents::plan_index();
  // The fpga shape's own sort needs a cell for each vertex.
  if (!context_.pool.has_fpga_shape()) space::join_vertices(index, owned_ + ghosts_);
}

int VertexAgents::owner(int32_t vertex) const {
  const int32_t row = part().rows().find(vertex);
  return row < part().rows().owned() ? context_.ranks.rank() : part().owner_of_ghost(row);
}

Agents::Listing VertexAgents::list_boundary(bool moved) {
  const auto [rows, vertices, unused] = context_.sorter.scratch(store.rows());
  context_.status.reset();
  context_.pool.over("list_on_vertices", store.rows(), store.column(population_.position),
                     store.state(), context_.graph->buffer({codegen::Argument::Kind::RowMap}),
                     is_shared_, moved ? 1 : 0, context_.status.buffer(), rows, vertices);
  return {rows, context_.pool.download<int32_t>(vertices, context_.status.listed())};
}

void VertexAgents::exchange_agents() {
  const Listing listing = list_boundary(true);
  const ir::Table listed =
      store.gather(listing.rows, static_cast<int32_t>(listing.tiles.size()), store.all_columns());
  std::vector<int32_t> staying;
  std::vector<int32_t> leaving;
  std::vector<int32_t> destinations;
  for (int32_t i = 0; i < std::ssize(listing.tiles); ++i) {
    const bool stays = part().rows().find_own(listing.tiles[i]) >= 0;
    (stays ? staying : leaving).push_back(i);
    if (!stays) destinations.push_back(listing.tiles[i]);
  }
  owned_ -= static_cast<int32_t>(leaving.size());
  ghosts_ = 0;
  const std::vector<int32_t> owners = part().owners_of(std::move(destinations));
  ir::Table arrived = cluster::deal(context_.ranks, listed.gather(leaving),
                                    [&](size_t row) { return owners[row]; });
  insert(arrived);
  if (!has_halo()) return;
  arrived.append(listed.gather(staying));
  send_ghosts(arrived);
}

void VertexAgents::send_ghosts(const ir::Table& agents) {
  std::map<int, std::vector<int32_t>> shares;
  int32_t row = 0;
  for (const int32_t vertex : vertices_in(agents.columns[population_.position])) {
    for (const int32_t holder : holders(vertex)) shares[holder].push_back(row);
    ++row;
  }
  cluster::Messages messages;
  for (const auto& [holder, share] : shares) messages[holder] = as_ghosts(agents, share).pack();
  ir::Table ghosts = store.empty_table(halo_columns_);
  for (const auto& message : context_.ranks.exchange(std::move(messages)))
    ghosts.append_packed(message.second);
  store.append(ghosts, halo_columns_, numerics::Shared::GHOST);
  ghosts_ = static_cast<int32_t>(ghosts.rows());
}

}  // namespace absim::runtime
