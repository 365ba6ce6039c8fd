#include "io/readers/network_files.h"

#include <algorithm>

#include "io/readers/graph_file.h"
#include "io/readers/place_order.h"
#include "io/readers/text_value.h"
#include "support/error.h"

namespace absim::readers {
namespace {

bool counts_up(std::span<const int32_t> numbers, int32_t first) {
  return std::ranges::all_of(numbers, [&](int32_t number) { return number == first++; });
}

void renumber(std::vector<ir::Edge>& edges, int32_t ir::Edge::*end,
              std::span<const int32_t> numbers) {
  if (counts_up(numbers, 0)) return;
  for (ir::Edge& edge : edges) edge.*end = numbers[edge.*end];
}

void add_reverse_edges(cluster::EdgeTable& table) {
  for (size_t i = 0, count = table.edges.size(); i < count; ++i)
    table.edges.push_back({table.edges[i].to, table.edges[i].from});
  table.members.append(ir::Table(table.members));
}

}  // namespace

bool NetworkFiles::has(const ir::Network& network) const {
  return std::ranges::any_of(networks_,
                             [&](const Network& each) { return &each.file.network == &network; });
}

ir::Vertices NetworkFiles::read() {
  read_networks();
  ir::Vertices vertices = vertex_count_ ? use_own_vertices() : number_vertices();
  if (!vertex_count_ && read_tables(vertices)) vertices = number_vertices();
  vertices_ = vertices.slices.total();
  return vertices;
}

// If one file has names, then "12" in another is a name too.
void NetworkFiles::read_networks() {
  for (Network& network : networks_) {
    on_progress_("reading " + network.file.path);
    network.share = read_network(network.file);
    has_names_ = has_names_ || network.share.has_names;
  }
  for (Network& network : networks_) {
    if (!has_names_ || network.share.has_names || vertex_count_) continue;
    network.file.keys["names"] = "true";
    network.file.on_note = InputFile().on_note;
    network.share = read_network(network.file);
    if (!network.share.has_names)
      throw bad_file(network.file.path, 0,
                     "this file numbers its vertices, but another network's file names them");
  }
}

ir::Vertices NetworkFiles::use_own_vertices() {
  for (auto& [file, share, numbers] : networks_) {
    for (size_t kind = 0; kind < (file.has_groups() ? 1 : 2); ++kind) {
      const Keys& keys = share.keys.at(kind);
      if (!keys.names.empty())
        throw bad_file(file.path, 0, "{}", file.no_such_vertex(keys.names[0]));
      for (const int64_t id : keys.ids) {
        if (id < 0 || id >= vertex_count_)
          throw bad_file(file.path, 0, "{}", file.no_such_vertex(std::to_string(id)));
        numbers.at(kind).push_back(static_cast<int32_t>(id));
      }
    }
  }
  return {.slices = cluster::even_slices(ranks_, vertex_count_.value_or(0))};
}

ir::Vertices NetworkFiles::number_vertices() {
  on_progress_("numbering the vertices");
  std::vector<const Keys*> lists;
  std::vector<std::vector<int32_t>*> numbers;
  for (Network& network : networks_) {
    for (size_t kind = 0;
         kind < (network.share.has_two_kinds && !network.file.has_groups() ? 2 : 1); ++kind) {
      lists.push_back(&network.share.keys.at(kind));
      numbers.push_back(&network.numbers.at(kind));
    }
  }
  lists.push_back(&without_edges_);
  Numbering numbering = (has_names_ ? number_names : number_ids)(lists, ranks_);
  for (size_t list = 0; list < numbers.size(); ++list)
    *numbers[list] = std::move(numbering.numbers[list]);
  return std::move(numbering.vertices);
}

bool NetworkFiles::read_tables(const ir::Vertices& vertices) {
  const bool is_first_file = vertices.slices.total() == 0;
  for (const auto& [file, type] : tables_) {
    on_progress_("reading " + file.path);
    const TableFile table = read_table(file, *type, ranks_);
    std::optional<std::vector<std::string>> texts =
        vertices_without_edges(file, table, *type, vertices, ranks_);
    if (!texts && !is_first_file) continue;
    for (int32_t row = 0; !texts && row < table.slices.size(); ++row)
      without_edges_.ids.push_back(table.slices.first() + row);
    if (!texts) return true;
    if (is_first_file)
      has_names_ = ranks_.any(std::ranges::any_of(
          *texts, [](const std::string& text) { return !parse_whole_number(text); }));
    for (std::string& text : *texts) {
      has_names_ ? without_edges_.names.push_back(std::move(text))
                 : without_edges_.ids.push_back(parse_whole_number(text).value_or(0));
    }
    return true;
  }
  return false;
}

NetworkEdges NetworkFiles::take_edges(const ir::Network& network) {
  const auto found = std::ranges::find(networks_, &network,
                                       [](const Network& each) { return &each.file.network; });
  if (found == networks_.end()) return {};
  NetworkShare share = std::move(found->share);
  std::array numbers = std::move(found->numbers);
  NetworkEdges edges{std::move(share.table)};
  const bool needs_reverses = share.is_undirected && found->file.is_directed();
  if (share.by_vertex) {
    const ir::Slices& slices = share.by_vertex->slices;
    for (int32_t& row : share.rows) row = numbers[0][row];
    if (!ranks_.any(!counts_up(share.rows, slices.first())) && share.is_in_final_form &&
        slices.total() == vertices_ && !needs_reverses)
      return {.list = std::move(share.by_vertex)};
    edges.table = cluster::edges_of(*share.by_vertex);
    const std::vector<int32_t> targets =
        cluster::Lookup(ranks_, slices, std::move(share.by_vertex->targets)).fetch(share.rows);
    for (size_t i = 0; i < targets.size(); ++i)
      edges.table.edges[i] = {share.rows[edges.table.edges[i].from - slices.first()], targets[i]};
    if (needs_reverses) add_reverse_edges(edges.table);
    return edges;
  }
  if (found->file.has_groups()) {
    Numbering groups =
        (share.groups_have_names ? number_names : number_ids)({&share.keys[1]}, ranks_);
    edges.groups = groups.vertices.slices.total();
    numbers[1] = std::move(groups.numbers[0]);
  }
  renumber(edges.table.edges, &ir::Edge::from, numbers[0]);
  renumber(edges.table.edges, &ir::Edge::to, numbers.at(share.has_two_kinds ? 1 : 0));
  if (needs_reverses) add_reverse_edges(edges.table);
  return edges;
}

}  // namespace absim::readers
