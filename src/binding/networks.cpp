#include "binding/networks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/readers/graph_generators.h"
#include "io/readers/input_cache.h"
#include "io/readers/network_files.h"
#include "io/readers/partition_file.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

using Kind = ir::Network::Kind;

/// Refuses what could not fit even if every rank had a machine to itself.
bool fits_in_memory(const BindingContext& context, double bytes) {
  return bytes / context.ranks.size() <= static_cast<double>(usable_memory());
}

/// The number of vertices, if the model gives it.
std::optional<int32_t> own_vertex_count(const BindingContext& context,
                                        const ir::Definition& definition) {
  if (takes_vertices_from_files(context)) return std::nullopt;
  const ir::Setting* places = definition.setting("places");
  const ir::Setting* count = places != nullptr ? places : definition.setting("graph.n");
  if (count == nullptr) return 2;  // a stand-in, for looking at a model without its files
  const auto vertices = static_cast<int32_t>(context.number(*count));
  if (vertices >= 1 && vertices <= ir::kMostPlaces && fits_in_memory(context, 32.0 * vertices))
    return vertices;
  if (places != nullptr)
    context.fail(places->range, fmt::format("cannot make {} places", with_commas(vertices)));
  context.fail(context.program->space.networks[0].range,
               fmt::format("cannot make a graph of {} vertices of degree {}", vertices,
                           context.number(*definition.setting("graph.degree"))));
}

readers::NetworkEdges generate(const BindingContext& context, const ir::Definition& definition,
                               const ir::Network& network) {
  const auto setting = [&](const char* key) {
    return context.number(*definition.setting(network.name + "." + key));
  };
  const int32_t vertices = context.bindings.space.vertices.slices.total();
  const readers::Generator generator{
      vertices, context.graph_seed() ^ (network.is_main() ? 0 : stable_hash(network.name)),
      context.ranks};
  context.options.on_progress(fmt::format("generating '{}'", network.name));
  if (network.kind == Kind::Groups) {
    if (!(setting("size") >= 1))
      context.fail(network.range,
                   fmt::format("the mean size of a group is at least 1, not {}", setting("size")));
    const auto groups = static_cast<int32_t>(std::max(std::round(vertices / setting("size")), 1.0));
    return {.table = {generator.random_groups(groups)}, .groups = groups};
  }
  const auto degree = static_cast<int32_t>(setting("degree"));
  const double ends = 1.0 * vertices * degree;
  if (degree < 0 || ends / context.ranks.size() > ir::kMostPlaces ||
      !fits_in_memory(context, 12 * ends))
    context.fail(network.range,
                 fmt::format("cannot make a graph of {} vertices of degree {}", vertices, degree));
  if (network.generator == "small_world")
    return {{generator.small_world(degree, setting("rewired"))}};
  return {{network.generator == "scale_free" ? generator.scale_free(degree)
                                             : generator.random_graph(degree)}};
}

void add_edge_lists(BindingContext& context, const ir::Network& network,
                    readers::NetworkEdges edges) {
  using cluster::ListedAt;
  ir::Space& space = context.bindings.space;
  context.options.on_progress(fmt::format("sorting the edges of '{}'", network.name));
  ir::Table& members = edges.list ? edges.list->members : edges.table.members;
  // The edges of a generator have the weight 1, and zeros for any other members.
  for (size_t leaf = members.columns.size();
       !network.is_main() && leaf < network.members->leaves.size(); ++leaf) {
    const ir::Leaf& member = network.members->leaves[leaf];
    ir::Column& column =
        members.columns.emplace_back(member.scalar, member.length, edges.table.edges.size());
    for (size_t row = 0; member.path == "weight" && is_real(member.scalar) && row < column.rows();
         ++row)
      column.set(row, ir::Cell::of_real(1));
  }
  for (ir::Column& column : members.columns) {
    if (is_real(column.type()) && column.type() != context.program->real)
      column = column.converted(context.program->real);
  }
  if (network.kind != Kind::Groups) cluster::remove_loops(edges.table);

  const auto make = [&](int32_t rows, cluster::EdgeTable table, ListedAt listed_at) {
    return cluster::make_slice(
        context.ranks, rows, std::move(table), listed_at,
        network.is_main() ? cluster::Repeats::KeepFirst : cluster::Repeats::KeepDifferent);
  };
  const int32_t vertices = space.vertices.slices.total();
  const bool is_undirected = network.kind == Kind::Undirected;
  ir::GraphSlice forward = edges.list ? std::move(*edges.list)
                                      : make(vertices, std::move(edges.table),
                                             is_undirected ? ListedAt::Both : ListedAt::Source);
  ir::GraphSlice backward;
  if (!is_undirected)
    backward = make(network.kind == Kind::Groups ? edges.groups : vertices,
                    cluster::edges_of(forward), ListedAt::Target);
  space.edge_lists.push_back(std::move(forward));
  space.edge_lists.push_back(std::move(backward));
}

/// All that can change the networks from one run of a sweep to the next.
std::string key_of_networks(BindingContext& context, const ir::Definition& definition,
                            const std::vector<PlaceTable>& tables) {
  std::string key;
  for (const ir::Setting& setting : definition.settings)
    key += fmt::format("{} ", context.number(setting));
  for (const ir::Network& network : context.bindings.space.networks) {
    const std::optional<readers::InputFile> file = context.file(network.name);
    key += fmt::format("{} {}\n", file ? file->path : std::to_string(context.graph_seed()),
                       network.members->size());
  }
  for (const PlaceTable& table : tables) {
    if (context.options.inputs.contains(table.input))
      key += context.options.file(table.input).path + "\n";
  }
  return key;
}

void make_networks(BindingContext& context, const ir::Definition& definition,
                   const std::vector<PlaceTable>& tables) {
  ir::Space& space = context.bindings.space;
  const std::optional<int32_t> vertex_count = own_vertex_count(context, definition);
  readers::NetworkFiles files(context.ranks, vertex_count, context.options.on_progress);
  for (const ir::Network& network : space.networks) {
    const std::optional<readers::InputFile> file = context.file(network.name);
    if (file) files.add_network(*file, network);
    if (!file && network.generator.empty()) context.report_missing(network.name, network.range);
  }
  for (const auto& [input, type] : tables) {
    if (context.options.inputs.contains(input)) files.add_table(context.options.file(input), type);
  }
  space.vertices = files.read();
  if (space.vertices.slices.total() == 0)
    context.fail(definition.range, "no file names any place",
                 "give a network a file, or load a table of places in main");
  for (const ir::Network& network : space.networks) {
    const bool is_generated = !files.has(network) && !network.generator.empty();
    add_edge_lists(
        context, network,
        is_generated ? generate(context, definition, network) : files.take_edges(network));
  }
}

}  // namespace

std::vector<PlaceTable> place_tables(const ir::Program& program) {
  std::vector<PlaceTable> tables;
  ir::walk_block(program.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Load && program.populations[stmt.index].is_place())
      tables.push_back({stmt.text, program.populations[stmt.index].type});
  });
  return tables;
}

bool takes_vertices_from_files(const BindingContext& context) {
  const ir::Space& space = context.bindings.space;
  if (!space.networks.empty() && space.networks[0].is_main())
    return context.options.inputs.contains(ir::Network::kMain);
  return space.are_places_input &&
         !(context.options.inputs_optional && context.options.inputs.empty());
}

void bind_networks(BindingContext& context, const ir::Definition& definition,
                   const std::vector<PlaceTable>& tables) {
  ir::Space& space = context.bindings.space;
  space = readers::cached<ir::Space>(context.options.cache, context.ranks, "the networks",
                                     key_of_networks(context, definition, tables), [&] {
                                       make_networks(context, definition, tables);
                                       return std::move(space);
                                     });
  if (!definition.results.empty()) {
    context.set_constant(definition.results[0], space.vertices.slices.total());
    context.set_constant(
        definition.results[1],
        space.edge_lists.empty() || space.edge_lists[0].members.columns.empty() ? 0 : 1);
  }
  if (!context.options.partition.empty())
    space.partition = readers::read_partition(context.with_notes({context.options.partition}),
                                              space.vertices.slices.total(), context.ranks);
}

}  // namespace absim::binding
