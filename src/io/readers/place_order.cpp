#include "io/readers/place_order.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "io/readers/text_value.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

using Rows = std::vector<int32_t>;

/// How surely a column's name marks it as the places' id. Others are ids only if their values fit.
enum class Naming { Chosen, Id, Likely, Other, Index };

Naming naming(const InputFile& file, const ir::Type& type, const std::string& column) {
  if (!column.empty() && lower_case(column) == lower_case(file.key("id"))) return Naming::Chosen;
  std::string name = lower_case(column);
  std::erase_if(name, [](char c) { return c == '_' || c == ' ' || c == '.'; });
  for (const std::string& thing : {std::string(), std::string("node"), std::string("vertex"),
                                   std::string("place"), lower_case(type.name)}) {
    if (name == thing + "id") return Naming::Id;
  }
  if (name == "node" || name == "vertex") return Naming::Id;
  if (name.ends_with("id") || name.ends_with("name") || name == "label") return Naming::Likely;
  return name.empty() || name.starts_with("unnamed") || name == "index" ? Naming::Index
                                                                        : Naming::Other;
}

/// A column's values as vertices of a graph.
struct Match {
  Match(const KeyColumn& key, const ir::Graph& graph) : rows(graph.vertices(), -1) {
    std::unordered_map<std::string_view, int32_t> by_name;
    for (int32_t vertex = 0; vertex < std::ssize(graph.names); ++vertex)
      by_name.emplace(graph.names[vertex], vertex);
    const auto find = [&](const std::string& text) -> int64_t {
      if (!by_name.empty()) return by_name.contains(text) ? by_name.at(text) : -1;
      const int64_t id = parse_whole_number(text).value_or(-1);
      if (graph.labels.empty()) return id < graph.vertices() ? id : -1;
      const auto found = std::ranges::lower_bound(graph.labels, id);
      return found != graph.labels.end() && *found == id ? found - graph.labels.begin() : -1;
    };
    std::unordered_set<std::string> others;
    for (int32_t row = 0; row < std::ssize(key.values); ++row) {
      const std::string& text = key.values[row];
      const std::optional<int64_t> number = parse_whole_number(text);
      const bool is_valid = by_name.empty() ? number.has_value() : !text.empty();
      const int64_t vertex = is_valid ? find(text) : -1;
      const bool is_new =
          vertex >= 0
              ? rows[vertex] < 0
              : others.insert(number && by_name.empty() ? std::to_string(*number) : text).second;
      if ((!is_valid || !is_new) && bad_row < 0) bad_row = row;
      if (vertex < 0) unknown.push_back(row);
      if (vertex >= 0 && is_new) {
        rows[vertex] = row;
        ++found;
      }
    }
  }

  /// Each vertex has exactly one row.
  bool is_whole() const { return bad_row < 0 && found == std::ssize(rows); }

  Rows rows;     // of each vertex, or -1
  Rows unknown;  // rows that are for no vertex
  int64_t found = 0;
  int32_t bad_row = -1;  // the first whose id is not valid or is there twice
};

/// The rows in the order of their numbers, if those are all of 0 to n - 1, or of 1 to n, on each
/// axis.
std::optional<Rows> by_position(const std::vector<const KeyColumn*>& axes,
                                std::span<const int32_t> sides) {
  const size_t count = axes[0]->values.size();
  std::vector<int64_t> places(count);
  int64_t stride = 1;
  for (size_t axis = 0; axis < axes.size(); stride *= sides[axis++]) {
    std::vector<int64_t> numbers;
    for (const std::string& text : axes[axis]->values)
      numbers.push_back(parse_whole_number(text).value_or(-1));
    const int64_t first = numbers.empty() ? -1 : std::ranges::min(numbers);
    if (first < 0 || first > 1 || std::ranges::max(numbers) - first >= sides[axis])
      return std::nullopt;
    for (size_t row = 0; row < count; ++row) places[row] += (numbers[row] - first) * stride;
  }
  if (stride != static_cast<int64_t>(count)) return std::nullopt;
  Rows rows(count, -1);
  for (size_t row = 0; row < count; ++row) {
    if (std::exchange(rows[places[row]], static_cast<int32_t>(row)) >= 0) return std::nullopt;
  }
  return rows;
}

class Join {
 public:
  Join(const InputFile& file, const TableFile& table, const ir::Type& type)
      : file_(file), table_(table), type_(type) {
    for (const KeyColumn& key : table.keys) {
      const bool is_wanted = file.key("id").empty()
                                 ? !key.is_member || naming_of(&key) == Naming::Id
                                 : naming_of(&key) == Naming::Chosen;
      if (is_wanted) keys_.push_back(&key);
    }
    std::ranges::stable_sort(keys_, {}, [&](const KeyColumn* key) { return naming_of(key); });
    if (keys_.empty() && !file.key("id").empty() && file.key("id") != "none")
      throw bad_file(file.path, 0, "'read.{}.id' is {}, but there is no such column", file.name,
                     excerpt(file.key("id")));
  }

  /// The best-named column that has every vertex once. A lesser column does not stand in for one
  /// that is called the id and has some of the vertices.
  std::optional<std::pair<const KeyColumn*, Match>> best_match(const ir::Graph& graph) const {
    std::optional<std::pair<const KeyColumn*, Match>> partial;
    for (const KeyColumn* key : keys_) {
      if (partial && naming_of(key) > Naming::Likely) break;
      // Where the vertices simply count up, a ranking would pass for their ids.
      const bool counts_up =
          graph.names.empty() && graph.label(graph.vertices() - 1) <= graph.vertices();
      if (counts_up && naming_of(key) == Naming::Other && !key->is_leading) continue;
      Match match(*key, graph);
      if (match.is_whole()) return std::pair(key, std::move(match));
      const bool is_meant =
          naming_of(key) <= Naming::Id || (!graph.names.empty() && naming_of(key) != Naming::Index);
      if (!partial && is_meant && (match.found > 0 || naming_of(key) == Naming::Chosen))
        partial.emplace(key, std::move(match));
    }
    return partial;
  }

  Rows order(const ir::Space& space) const {
    const auto match = space.graph.vertices() > 0 ? best_match(space.graph) : std::nullopt;
    if (match && match->second.is_whole() && match->second.unknown.empty()) {
      if (naming_of(match->first) > Naming::Id && !std::ranges::is_sorted(match->second.rows))
        file_.note(fmt::format(
            "rows are matched with vertices by the column {}; to name another, add '{}'",
            excerpt(match->first->name), file_.option("id", "COLUMN")));
      return match->second.rows;
    }
    if (std::optional<Rows> rows = file_.key("id").empty() ? by_coordinates(space) : std::nullopt)
      return std::move(*rows);

    const KeyColumn* id = !keys_.empty() && naming_of(keys_[0]) <= Naming::Id ? keys_[0] : nullptr;
    const std::array places = {static_cast<int32_t>(space.places())};
    std::optional<Rows> numbered = id != nullptr ? by_position({id}, places) : std::nullopt;
    // Where the graph's file has ids of its own, a table that only counts its rows may be of
    // another graph.
    if (numbered && !space.graph.labels.empty()) {
      file_.note(
          fmt::format("the column {} does not hold the graph's ids, so its least is taken for the "
                      "first vertex, and so on",
                      excerpt(id->name)));
    }
    if (numbered) return std::move(*numbered);
    if (match &&
        (!space.graph.labels.empty() || std::ssize(match->first->values) != space.places() ||
         naming_of(match->first) == Naming::Chosen))
      reject(*match->first, match->second, space.graph);

    if (static_cast<int64_t>(table_.rows.rows()) != space.places()) {
      throw bad_file(file_.path, 0, "the file has {}, but there are {} of {}",
                     counted(static_cast<int64_t>(table_.rows.rows()), "row"),
                     counted(space.places(), "place"), type_.name);
    }
    if (id != nullptr) {
      file_.note(fmt::format(
          "the column {} does not hold the places' ids, so the rows are taken in their order",
          excerpt(id->name)));
    } else if (!space.graph.names.empty() && file_.key("id").empty()) {
      file_.note(
          "no column holds the vertices' names, so the rows are taken in the order in which the "
          "graph's file first has them");
    }
    Rows rows(space.places());
    std::iota(rows.begin(), rows.end(), 0);
    return rows;
  }

 private:
  Naming naming_of(const KeyColumn* key) const { return naming(file_, type_, key->name); }

  std::optional<Rows> by_coordinates(const ir::Space& space) const {
    if (space.kind != ir::Space::Kind::Grid) return std::nullopt;
    std::vector<const KeyColumn*> axes;
    for (int axis = 0; axis < space.dimensions; ++axis) {
      const auto found =
          std::ranges::find(table_.keys, std::string(1, "xyz"[axis]),
                            [](const KeyColumn& key) { return lower_case(key.name); });
      if (found == table_.keys.end()) return std::nullopt;
      axes.push_back(&*found);
    }
    std::optional<Rows> rows = by_position(axes, space.size);
    if (!rows && !axes[0]->is_member)
      file_.note(
          "the columns 'x' and 'y' do not name each cell of the grid once, so they are not used");
    return rows;
  }

  [[noreturn]] void reject(const KeyColumn& key, const Match& match, const ir::Graph& graph) const {
    const auto error = [&](int32_t row, const std::string& text) {
      return bad_file(file_.path, row < 0 || table_.lines.empty() ? 0 : table_.lines[row],
                      "{}; if {} is not the vertices' id, add '{}'", text, excerpt(key.name),
                      file_.option("id", "none"));
    };
    if (match.bad_row >= 0) {
      const std::string& id = key.values[match.bad_row];
      const bool is_valid = graph.names.empty() ? parse_whole_number(id).has_value() : !id.empty();
      throw error(match.bad_row, is_valid ? fmt::format("there are two rows for {}", excerpt(id))
                                          : excerpt(id) + " cannot be the id of a vertex");
    }
    if (match.is_whole())
      throw error(match.unknown[0], "there is no vertex " + excerpt(key.values[match.unknown[0]]));
    const auto missing =
        static_cast<int32_t>(std::ranges::find(match.rows, -1) - match.rows.begin());
    throw error(-1,
                fmt::format("there is no row for the vertex {} ({} of {} have none)",
                            graph.identify(missing), with_commas(graph.vertices() - match.found),
                            with_commas(graph.vertices())));
  }

  const InputFile& file_;
  const TableFile& table_;
  const ir::Type& type_;
  std::vector<const KeyColumn*> keys_;  // the best-named first
};

}  // namespace

bool is_key_name(const InputFile& file, const ir::Type& type, const std::string& name) {
  const std::string lower = lower_case(name);
  return naming(file, type, name) <= Naming::Likely || lower == "x" || lower == "y" || lower == "z";
}

std::vector<std::string> vertices_without_edges(const InputFile& file, const TableFile& table,
                                                const ir::Type& type, const ir::Graph& graph) {
  std::vector<std::string> ids;
  const auto match = Join(file, table, type).best_match(graph);
  if (!match || !match->second.is_whole()) return ids;
  for (const int32_t row : match->second.unknown) ids.push_back(match->first->values[row]);
  return ids;
}

std::vector<int32_t> rows_of_places(const InputFile& file, const TableFile& table,
                                    const ir::Type& type, const ir::Space& space) {
  return Join(file, table, type).order(space);
}

}  // namespace absim::readers
