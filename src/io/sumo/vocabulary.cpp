#include "io/sumo/vocabulary.h"

#include <set>

#include "support/embedded.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

using Names = std::set<std::string, std::less<>>;

/// The attributes of each element.
const std::map<std::string, Names, std::less<>>& vocabulary() {
  static const auto all = [] {
    std::map<std::string, Names, std::less<>> elements;
    for (const std::string& line : split_lines(embedded_file("vocabulary.txt"))) {
      const std::vector<std::string> names = words(line, ": |");
      if (!names.empty() && names[0] != "#") elements[names[0]] = {names.begin() + 1, names.end()};
    }
    return elements;
  }();
  return all;
}

void count_attributes(const Element& element, const Names& known, Unmodelled& unmodelled) {
  for (const pugi::xml_attribute attribute : element.node.attributes()) {
    const std::string_view name = attribute.name();
    if (!known.contains(name) && !name.starts_with("xmlns") && !name.starts_with("xsi:"))
      ++unmodelled[fmt::format("<{} {}>", element.name(), name)];
  }
}

/// On other elements, SUMO only stores a param. The reader of signals counts theirs.
bool heeds_params(const Element& element) {
  return element.is("vType") || element.is("vehicle") || element.is("trip") || element.is("flow");
}

}  // namespace

bool is_known_option(const std::string& name) { return vocabulary().at("option").contains(name); }

void count_unknown(const Element& root, Unmodelled& unmodelled) {
  if (root.is("net")) count_attributes(root, vocabulary().at("net"), unmodelled);
  for (std::vector<Element> left = root.children(); !left.empty();) {
    const Element element = left.back();
    left.pop_back();
    const auto known = vocabulary().find(element.name());
    if (known == vocabulary().end()) {
      ++unmodelled[fmt::format("<{}>", element.name())];
      continue;
    }
    if (known->second.contains("*")) continue;
    count_attributes(element, known->second, unmodelled);
    if (element.is("param") && heeds_params(element.parent()))
      ++unmodelled[fmt::format("<{}> param {}", element.parent().name(), excerpt(element["key"]))];
    for (const Element& child : element.children()) left.push_back(child);
  }
}

}  // namespace absim::sumo
