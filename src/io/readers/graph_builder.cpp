#include "io/readers/graph_builder.h"

#include <algorithm>
#include <numeric>
#include <utility>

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

void GraphBuilder::reserve(size_t edges) {
  for (std::vector<Key>& keys : ends_) keys.reserve(edges);
  edges_.reserve(edges);
}

template <typename Visit>
void GraphBuilder::each_key(const Visit& visit) const {
  for (const auto* sides : {&ends_, &declared_}) {
    for (const std::vector<Key>& keys : *sides) std::ranges::for_each(keys, visit);
  }
}

std::vector<GraphBuilder::Key> GraphBuilder::number_by_table(Key least, Key greatest) {
  std::vector<int32_t> vertices(greatest - least + 1);
  each_key([&](Key key) { vertices[key - least] = 1; });
  std::vector<Key> labels;
  for (int64_t i = 0; i < std::ssize(vertices); ++i) {
    if (std::exchange(vertices[i], static_cast<int32_t>(labels.size())) != 0)
      labels.push_back(least + i);
  }
  for (size_t i = 0; i < edges_.size(); ++i) {
    edges_[i].from = vertices[ends_[0][i] - least];
    edges_[i].to = vertices[ends_[1][i] - least];
  }
  return labels;
}

std::vector<GraphBuilder::Key> GraphBuilder::number_by_sorting() {
  std::vector<Key> labels;
  each_key([&](Key key) { labels.push_back(key); });
  std::ranges::sort(labels);
  labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
  const auto vertex = [&](Key label) {
    return static_cast<int32_t>(std::ranges::lower_bound(labels, label) - labels.begin());
  };
  for (size_t i = 0; i < edges_.size(); ++i) {
    edges_[i].from = vertex(ends_[0][i]);
    edges_[i].to = vertex(ends_[1][i]);
  }
  return labels;
}

ir::Graph GraphBuilder::finish(const InputFile& file) {
  if (is_bipartite_) separate_sides(file);
  Key least = INT64_MAX;
  Key greatest = INT64_MIN;
  uint64_t keys = 0;
  each_key([&](Key key) {
    least = std::min(least, key);
    greatest = std::max(greatest, key);
    ++keys;
  });
  if (keys == 0) throw bad_file(file.path, 0, "the file has no edges");
  // Up to here, the table takes no more memory than the keys that would be sorted.
  const bool is_dense = static_cast<uint64_t>(greatest) - static_cast<uint64_t>(least) < 2 * keys;
  const std::vector<Key> labels = is_dense ? number_by_table(least, greatest) : number_by_sorting();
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
