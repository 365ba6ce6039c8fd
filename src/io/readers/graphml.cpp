// GraphML, as NetworkX, igraph, Gephi and yEd write it.

#include <pugixml.hpp>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/readers/edge_share.h"
#include "io/readers/graph_formats.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

/// One attribute of nodes or of edges. NetworkX declares a key for each type that its values have.
struct Attribute {
  Attribute(const pugi::xml_node& root, const std::string& owner, const std::string& name) {
    for (const pugi::xml_node& key : root.children("key")) {
      const std::string domain = key.attribute("for").as_string("all");
      const char* called = key.attribute("attr.name").as_string(key.attribute("id").value());
      if ((domain != owner && domain != "all") || lower_case(called) != lower_case(name)) continue;
      keys.insert(key.attribute("id").value());
      fallback = trim(key.child_value("default"));
    }
  }

  std::string of(const pugi::xml_node& element) const {
    for (const pugi::xml_node& data : element.children("data")) {
      if (keys.contains(data.attribute("key").value()))
        return std::string(trim(data.child_value()));
    }
    return fallback;
  }

  std::set<std::string> keys;
  std::string fallback;
};

class GraphmlReader {
 public:
  GraphmlReader(const NetworkFile& file, std::string_view text) : file_(file), text_(text) {
    const pugi::xml_parse_result parsed =
        document_.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed)
      throw error_at(parsed.offset, std::string("this is not valid XML: ") + parsed.description());
    root_ = document_.child("graphml");
    if (const pugi::xml_node second = root_.child("graph").next_sibling("graph"))
      throw error(second, "the file has several graphs; save one of them alone");
    if (const pugi::xml_node edge = root_.select_node(".//hyperedge").node())
      throw error(edge, "absim reads no hyperedges");
  }

  EdgeShare read() {
    read_nodes();
    read_edges();
    return std::move(share_);
  }

 private:
  Error error_at(ptrdiff_t offset, const std::string& message) const {
    return bad_file(file_.path,
                    1 + std::ranges::count(text_.substr(0, std::max<ptrdiff_t>(offset, 0)), '\n'),
                    "{}", message);
  }
  Error error(const pugi::xml_node& element, const std::string& message) const {
    return error_at(element.offset_debug(), message);
  }

  void read_nodes() {
    const Attribute name(root_, "node", "name");
    std::vector<std::string> ids;
    std::vector<std::string> names;
    bool are_ids_made_up = true;  // igraph writes n0, n1..., and keeps the user's in "name"
    for (const pugi::xpath_node& found : root_.select_nodes(".//graph/node")) {
      const std::string id = found.node().attribute("id").value();
      if (id.empty() || !keys_.emplace(id, 0).second)
        throw error(found.node(),
                    id.empty() ? "this node has no id" : "two nodes have the id " + excerpt(id));
      are_ids_made_up = are_ids_made_up && id == fmt::format("n{}", ids.size());
      ids.push_back(id);
      names.push_back(name.of(found.node()));
    }
    const std::set<std::string> distinct(names.begin(), names.end());
    const bool has_names =
        are_ids_made_up && distinct.size() == ids.size() && !distinct.contains("");
    const std::vector<EdgeShare::Key> keys = share_.add_vertices(file_, has_names ? names : ids);
    if (std::set(keys.begin(), keys.end()).size() < keys.size())
      throw bad_file(file_.path, 0, "two ids are the same number; add '{}'",
                     file_.option("names", "true"));
    for (size_t i = 0; i < ids.size(); ++i) keys_[ids[i]] = keys[i];
  }

  void read_edges() {
    const std::string wanted = file_.key("weight");
    const Attribute weight(root_, "edge", wanted.empty() ? "weight" : wanted);
    if (weight.keys.empty() && !wanted.empty() && wanted != "none")
      throw bad_file(file_.path, 0, "the edges have no attribute {}", excerpt(wanted));
    for (const pugi::xpath_node& found : root_.select_nodes(".//graph/edge")) {
      const pugi::xml_node edge = found.node();
      const std::string text = weight.of(edge);
      const double value = text.empty() ? 1 : parse_real(text).value_or(NAN);
      if (!std::isfinite(value))
        throw error(edge, "the weight must be a finite number, not " + excerpt(text));
      share_.add_edge(end(edge, "source"), end(edge, "target"), value);
      const bool is_default_directed =
          edge.parent().attribute("edgedefault").value() != std::string_view("undirected");
      if (file_.is_directed() && !edge.attribute("directed").as_bool(is_default_directed))
        share_.add_edge(end(edge, "target"), end(edge, "source"), value);
    }
  }

  EdgeShare::Key end(const pugi::xml_node& edge, const char* which) const {
    const std::string id = edge.attribute(which).value();
    const auto found = keys_.find(id);
    if (found != keys_.end()) return found->second;
    throw error(edge,
                fmt::format("the {} of this edge, {}, is no node of the file", which, excerpt(id)));
  }

  const NetworkFile& file_;
  std::string_view text_;
  pugi::xml_document document_;
  pugi::xml_node root_;
  EdgeShare share_;
  std::unordered_map<std::string, EdgeShare::Key> keys_;  // by id
};

}  // namespace

EdgeShare read_graphml(const NetworkFile& file, std::string_view text) {
  return GraphmlReader(file, text).read();
}

}  // namespace absim::readers
