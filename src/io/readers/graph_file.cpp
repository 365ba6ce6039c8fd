#include "io/readers/graph_file.h"

#include <algorithm>
#include <filesystem>
#include <regex>

#include "io/readers/graph_formats.h"

namespace absim::readers {
namespace {

ir::Graph read_certain_matrix(const InputFile& file, std::string_view text) {
  std::optional<ir::Graph> graph = read_adjacency_matrix(file, text, true);
  if (!graph) throw bad_file(file.path, 0, "the file has no edges");
  return std::move(*graph);
}

using Reader = ir::Graph (*)(const InputFile&, std::string_view);

const std::map<std::string, Reader> kReaders = {{"adjacency_list", read_adjacency_list},
                                                {"edge_list", read_edge_list},
                                                {"graphml", read_graphml},
                                                {"matrix", read_certain_matrix},
                                                {"matrix_market", read_matrix_market},
                                                {"metis", read_metis}};

std::string ending_of(const std::string& path) {
  std::string name = lower_case(path);
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  return std::filesystem::path(name).extension();
}

bool has(const std::string& start, std::string_view part) {
  return start.find(part) != std::string::npos;
}

/// `start` is the start of the text, in lower case. Empty for plain rows of fields.
std::string known_format(const std::string& start, const std::string& ending) {
  if (start.starts_with('%') && has(start.substr(0, 20), "matrixmarket")) return "matrix_market";
  if (start.starts_with('<') && has(start, "<graphml")) return "graphml";
  if (ending == ".mtx") return "matrix_market";
  if (ending == ".graph" || ending == ".metis") return "metis";
  // NetworkX starts only its adjacency lists with the command and the time.
  if (ending == ".adjlist" || (start.starts_with('#') && has(start.substr(0, 500), "\n# gmt ")))
    return "adjacency_list";
  return "";
}

/// The name of a format that absim recognises but does not read, or nothing.
std::string_view unread_format(const std::string& start, const std::string& ending) {
  if (ending == ".lgl") return "LGL";
  if (ending == ".g6" || ending == ".s6" || start.starts_with(">>graph6") ||
      start.starts_with(">>sparse6"))
    return "graph6";
  if (start.starts_with('<')) {
    if (has(start, "<gexf")) return "GEXF";
    if (has(start, "<html")) return "HTML (a web page, and perhaps a failed download)";
    if (start.starts_with("<?xml")) return "XML other than GraphML";
  }
  std::string code;  // without the lines of comment
  for (const std::string& line : split_lines(start)) {
    const bool is_comment = line.starts_with('#') || line.starts_with('%') ||
                            line.starts_with("//") || line.starts_with("/*") ||
                            line.starts_with("c ") || line == "c";
    if (!is_comment && code.size() < 300) code += std::string(trim(line).substr(0, 100)) + "\n";
  }
  const std::array<std::pair<const char*, std::string_view>, 9> openings = {
      {{R"((creator .*\n)?(version .*\n)?graph\s*\[)", "GML"},
       {R"((strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{(?!\}\n|'))", "Graphviz DOT"},
       {R"(\*(vertices|network))", "Pajek"},
       {R"(p (edge|col|sp|max|min|tw) +\d+ +\d+)", "DIMACS"},
       {R"(\{\s*"|\[\s*[\[{])", "JSON"},
       {R"(nodedef>)", "GDF"},
       {R"(dl[\s,]+(n\s*=|format))", "UCINET DL"},
       {R"(leda\.graph)", "LEDA"},
       {R"(\(tlp )", "Tulip"}}};
  for (const auto& [pattern, name] : openings) {
    if (std::regex_search(std::string(trim(code)), std::regex(pattern),
                          std::regex_constants::match_continuous))
      return name;
  }
  return "";
}

}  // namespace

std::vector<std::string> graph_formats() {
  std::vector<std::string> names;
  for (const auto& entry : kReaders) names.push_back(entry.first);
  return names;
}

ir::Graph read_graph(const InputFile& file) {
  const std::string text = read_text_file(file.path);
  if (const std::string told = file.key("format"); !told.empty())
    return kReaders.at(told)(file, text);

  const std::string start = lower_case(trim(text).substr(0, 8000));
  const std::string ending = ending_of(file.path);
  const std::string format = known_format(start, ending);
  if (const std::string_view other = format == "graphml" ? "" : unread_format(start, ending);
      !other.empty()) {
    throw bad_file(file.path, 0,
                   "this file's format is {}, which absim does not read; save the graph as GraphML "
                   "or as a list of edges",
                   other);
  }
  if (!format.empty()) return kReaders.at(format)(file, text);
  const bool may_be_matrix = file.key("source").empty() && !start.starts_with("% sym") &&
                             !start.starts_with("% asym") && !start.starts_with("% bip");
  std::optional<ir::Graph> matrix =
      may_be_matrix ? read_adjacency_matrix(file, text, false) : std::nullopt;
  return matrix ? std::move(*matrix) : read_edge_list(file, text);
}

}  // namespace absim::readers
