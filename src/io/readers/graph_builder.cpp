#include "io/readers/graph_builder.h"

#include <algorithm>
#include <numeric>

#include "io/readers/text_value.h"
#include "support/error.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::readers {

int64_t most_vertices() {
  return static_cast<int64_t>(std::min<size_t>(INT32_MAX - 64, usable_memory() / 64));
}

ir::Graph numbered_from_one(int32_t vertices, std::vector<ir::Edge> edges) {
  ir::Graph graph = ir::make_graph(vertices, std::move(edges));
  graph.labels.resize(vertices);
  std::iota(graph.labels.begin(), graph.labels.end(), 1);
  return graph;
}

GraphBuilder::Key GraphBuilder::named(const std::string& name, int side) {
  std::vector<std::string>& names = names_.at(side_of(side));
  const auto [entry, is_new] = keys_.at(side_of(side)).try_emplace(name, std::ssize(names));
  if (is_new) {
    names.push_back(name);
    add_vertex(entry->second, side);
  }
  return entry->second;
}

std::vector<GraphBuilder::Key> GraphBuilder::add_vertices(const InputFile& file,
                                                          const std::vector<std::string>& texts,
                                                          int side) {
  const bool are_numbers = names_[0].empty() && !file.flag("names").value_or(false) &&
                           std::ranges::all_of(texts, [](const std::string& text) {
                             return parse_whole_number(text).has_value();
                           });
  std::vector<Key> keys;
  for (const std::string& text : texts) {
    keys.push_back(are_numbers ? parse_whole_number(text).value_or(0) : named(text, side));
    add_vertex(keys.back(), side);
  }
  return keys;
}

void GraphBuilder::add_edge(Key from, Key to, double weight) {
  ends_[0].push_back(from);
  ends_[1].push_back(to);
  edges_.push_back({.weight = weight});
}

void GraphBuilder::separate_sides(const InputFile& file) {
  Key last = INT64_MIN;
  Key first = INT64_MAX;
  Key greatest = 0;
  for (const std::vector<Key>* keys : {ends_.data(), declared_.data()}) {
    for (const Key key : keys[0]) last = std::max(last, key);
    for (const Key key : keys[1]) {
      first = std::min(first, key);
      greatest = std::max(greatest, key);
    }
  }
  Key shift = 0;
  if (first > last) return;
  if (__builtin_sub_overflow(last, first, &shift) || __builtin_add_overflow(shift, 1, &shift) ||
      __builtin_add_overflow(greatest, shift, &greatest))
    throw bad_file(file.path, 0, "the ids are too large to be numbered on; add '{}'",
                   file.option("names", "true"));
  for (std::vector<Key>* keys : {&ends_[1], &declared_[1]}) {
    for (Key& key : *keys) key += shift;
  }
  file.note(fmt::format(
      "the graph is bipartite; the vertices of the second kind have the ids from {} on", last + 1));
}

ir::Graph GraphBuilder::finish(const InputFile& file) {
  if (is_bipartite_) separate_sides(file);
  std::vector<Key> labels;
  for (const std::vector<Key>& keys : ends_) labels.insert(labels.end(), keys.begin(), keys.end());
  for (const std::vector<Key>& keys : declared_)
    labels.insert(labels.end(), keys.begin(), keys.end());
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  if (labels.empty()) throw bad_file(file.path, 0, "the file has no edges");

  const auto vertex = [&](Key label) {
    return static_cast<int32_t>(std::ranges::lower_bound(labels, label) - labels.begin());
  };
  for (size_t i = 0; i < edges_.size(); ++i) {
    edges_[i].from = vertex(ends_[0][i]);
    edges_[i].to = vertex(ends_[1][i]);
  }
  ends_ = {};
  ir::Graph graph = ir::make_graph(static_cast<int32_t>(labels.size()), std::move(edges_));
  graph.labels.assign(labels.begin(), labels.end());
  graph.names = std::move(names_[0]);
  graph.names.insert(graph.names.end(), names_[1].begin(), names_[1].end());
  return graph;
}

ir::Graph with_vertices(const ir::Graph& graph, const std::vector<std::string>& added) {
  GraphBuilder builder;
  for (int32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    builder.add_vertex(graph.label(vertex));
    for (int32_t edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
      if (graph.targets[edge] > vertex)
        builder.add_edge(graph.label(vertex), graph.label(graph.targets[edge]),
                         graph.weights.empty() ? 1 : graph.weights[edge]);
    }
  }
  std::vector<std::string> names = graph.names;
  for (const std::string& text : added) {
    builder.add_vertex(names.empty() ? parse_whole_number(text).value_or(0) : std::ssize(names));
    if (!names.empty()) names.push_back(text);
  }
  ir::Graph larger = builder.finish({});
  larger.names = std::move(names);
  return larger;
}

}  // namespace absim::readers
