#include "io/readers/graph_file.h"

#include <algorithm>
#include <filesystem>
#include <regex>

#include "io/readers/graph_formats.h"
#include "io/readers/table_file.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

EdgeShare read_certain_matrix(const InputFile& file, std::string_view text) {
  std::optional<EdgeShare> share = read_adjacency_matrix(file, text, true);
  if (!share) throw bad_file(file.path, 0, "the file has no edges");
  return std::move(*share);
}

template <auto Read>
EdgeShare on_first_rank(const NetworkFile& file, const SlicedText& text) {
  return file.ranks.is_root() ? Read(file, text.whole()) : EdgeShare();
}

using Reader = EdgeShare (*)(const NetworkFile&, const SlicedText&);

const std::map<std::string, Reader> kReaders = {
    {"adjacency_list", read_adjacency_list},  {"edge_list", read_edge_list},
    {"graphml", on_first_rank<read_graphml>}, {"matrix", on_first_rank<read_certain_matrix>},
    {"matrix_market", read_matrix_market},    {"metis", read_metis}};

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

/// Empty for plain rows of fields.
std::string format_of(const NetworkFile& file, const std::string& start) {
  if (std::string told = file.key("format"); !told.empty()) return told;
  const std::string ending = ending_of(file.path);
  std::string format = known_format(start, ending);
  if (const std::string_view other = format == "graphml" ? "" : unread_format(start, ending);
      !other.empty()) {
    throw bad_file(file.path, 0,
                   "this file's format is {}, which absim does not read; save the graph as GraphML "
                   "or as a list of edges",
                   other);
  }
  return format;
}

bool may_be_matrix(const NetworkFile& file, const SlicedText& text, const std::string& start) {
  // A square matrix with this many rows would not fit in the head of a text.
  constexpr int64_t kMostRowsInHead = 2000;
  return file.key("source").empty() && !start.starts_with("% sym") &&
         !start.starts_with("% asym") && !start.starts_with("% bip") &&
         (text.is_all_head() || count_lines(text.head()) < kMostRowsInHead);
}

EdgeShare read_text(const NetworkFile& file) {
  const SlicedText text(file.path, file.ranks);
  const std::string start = lower_case(trim(text.head()).substr(0, 8000));
  const std::string format = format_of(file, start);
  const bool needs_columns = file.has_groups() || !file.needs_only_weights();
  if (needs_columns && !format.empty() && format != "edge_list") {
    throw bad_file(file.path, 0,
                   "the format of this file is '{}', which holds only edges and their weights; "
                   "'{}' needs a list with a column for {}",
                   format, file.network.name,
                   file.has_groups() ? "the person and one for the group" : "each member");
  }
  if (!format.empty()) return kReaders.at(format)(file, text);
  if (!needs_columns && may_be_matrix(file, text, start)) {
    std::optional<EdgeShare> matrix =
        file.ranks.is_root() ? read_adjacency_matrix(file, text.whole(), false) : std::nullopt;
    if (file.ranks.any(matrix.has_value())) return std::move(matrix).value_or(EdgeShare());
  }
  return read_edge_list(file, text);
}

}  // namespace

std::vector<std::string> graph_formats() {
  std::vector<std::string> names;
  for (const auto& entry : kReaders) names.push_back(entry.first);
  return names;
}

NetworkShare read_network(const NetworkFile& file) {
  if (is_hdf5(file.path)) return read_hdf5_graph(file);
  EdgeShare share = read_text(file);
  return std::move(share).finish(file);
}

}  // namespace absim::readers
