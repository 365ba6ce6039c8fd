#include "io/readers/place_order.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "cluster/graph_slices.h"
#include "io/readers/coordinate_columns.h"
#include "io/readers/table_header.h"
#include "io/readers/text_value.h"
#include "io/readers/vertex_numbering.h"
#include "support/error.h"
#include "support/large_vector.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

using Called = ir::Vertices::Called;
/// For each of this rank's rows.
using Places = std::vector<int32_t>;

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
  if (name == "node" || name == "vertex" || column == kIndexOfFrame) return Naming::Id;
  if (name.ends_with("id") || name.ends_with("name") || name == "label") return Naming::Likely;
  return name.empty() || name.starts_with("unnamed") || name == "index" ? Naming::Index
                                                                        : Naming::Other;
}

/// How the rows of all ranks cover the places.
struct Coverage {
  /// Negative `places` are passed over.
  Coverage(const Places& places, int64_t total, const cluster::Communicator& ranks) {
    Places known;
    std::ranges::copy_if(places, std::back_inserter(known),
                         [](int32_t place) { return place >= 0; });
    const ir::Slices slices = cluster::even_slices(ranks, total);
    const cluster::Lookup homes(ranks, slices, std::move(known));
    std::vector<uint8_t> has_row(slices.size());
    for (const int32_t place : homes.asked) is_repeated.push_back(std::exchange(has_row[place], 1));
    is_repeated = homes.route.reply(std::move(is_repeated));
    found = ranks.total(std::ranges::count(has_row, 1));
    const auto missing = std::ranges::find(has_row, 0);
    first_missing = ranks.least(
        missing == has_row.end() ? total : slices.first() + (missing - has_row.begin()));
  }

  std::vector<uint8_t>
      is_repeated;  // for each row that has a place: whether an earlier one has it too
  int64_t found = 0;
  int64_t first_missing = 0;
};

/// For each text, whether an equal one comes before it on any rank.
std::vector<uint8_t> find_repeats(std::vector<std::string> texts,
                                  const cluster::Communicator& ranks) {
  const cluster::Route route(ranks, texts.size(),
                             [&](size_t i) { return home_of_name(texts[i], ranks); });
  std::unordered_set<std::string> seen;
  std::vector<uint8_t> is_repeated;
  for (std::string& text : route.send(std::move(texts)))
    is_repeated.push_back(seen.insert(std::move(text)).second ? 0 : 1);
  return route.reply(std::move(is_repeated));
}

/// A column's values as vertices of a graph.
struct Match {
  Match(const KeyColumn& column, const VertexFinder& finder, const ir::Vertices& vertices,
        const cluster::Communicator& ranks)
      : key(&column),
        places(finder.find(column.values)),
        coverage(places, vertices.slices.total(), ranks) {
    std::vector<std::string> others;
    for (int32_t row = 0; row < std::ssize(places); ++row) {
      if (places[row] != VertexFinder::kAbsent) continue;
      const std::string& text = column.values[row];
      unknown.push_back(row);
      others.push_back(vertices.called == Called::ByName
                           ? text
                           : std::to_string(parse_whole_number(text).value_or(0)));
    }
    const std::vector<uint8_t> repeats = find_repeats(std::move(others), ranks);
    auto known = coverage.is_repeated.begin();
    auto other = repeats.begin();
    for (int32_t row = 0; row < std::ssize(places) && bad_row < 0; ++row) {
      if (places[row] == VertexFinder::kInvalid || (places[row] >= 0 ? *known++ : *other++) != 0)
        bad_row = row;
    }
    is_whole = !ranks.any(bad_row >= 0) && coverage.found == vertices.slices.total();
    has_unknown = ranks.any(!unknown.empty());
  }

  const KeyColumn* key;
  Places places;
  Coverage coverage;
  std::vector<int32_t> unknown;  // this rank's rows that are for no vertex
  int32_t bad_row = -1;          // its first whose id is not valid or is there twice
  bool is_whole = false;         // each vertex has exactly one row
  bool has_unknown = false;      // on any rank
};

/// The places that the rows' numbers name, if those are all of 0 to n - 1, or of 1 to n, on each
/// axis.
std::optional<Places> by_position(const std::vector<const KeyColumn*>& axes,
                                  std::span<const int32_t> sides,
                                  const cluster::Communicator& ranks) {
  Places places(axes[0]->values.size());
  int64_t stride = 1;
  for (size_t axis = 0; axis < axes.size(); stride *= sides[axis++]) {
    std::vector<int64_t> numbers;
    for (const std::string& text : axes[axis]->values)
      numbers.push_back(parse_whole_number(text).value_or(-1));
    const int64_t first = ranks.least(numbers.empty() ? INT64_MAX : std::ranges::min(numbers));
    if (first < 0 || first > 1 ||
        ranks.greatest(numbers.empty() ? 0 : std::ranges::max(numbers)) - first >= sides[axis])
      return std::nullopt;
    for (size_t row = 0; row < places.size(); ++row)
      places[row] += static_cast<int32_t>((numbers[row] - first) * stride);
  }
  if (stride != ranks.total(std::ssize(places)) || Coverage(places, stride, ranks).found != stride)
    return std::nullopt;
  return places;
}

class Join {
 public:
  Join(const InputFile& file, const TableFile& table, const ir::Type& type,
       const cluster::Communicator& ranks)
      : file_(file), table_(table), type_(type), ranks_(ranks) {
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
  std::optional<Match> best_match(const ir::Vertices& vertices) const {
    if (keys_.empty()) return std::nullopt;
    const bool has_names = vertices.called == Called::ByName;
    // Where the vertices simply count up, a ranking would pass for their ids.
    const bool counts_up =
        !has_names &&
        ranks_.greatest(vertices.ids.empty() ? 0 : vertices.ids.back()) <= vertices.slices.total();
    const VertexFinder finder(vertices, ranks_);
    std::optional<Match> partial;
    for (const KeyColumn* key : keys_) {
      if (partial && naming_of(key) > Naming::Likely) break;
      if (counts_up && naming_of(key) == Naming::Other && !key->is_leading) continue;
      Match match(*key, finder, vertices, ranks_);
      if (match.is_whole) return match;
      const bool is_meant =
          naming_of(key) <= Naming::Id || (has_names && naming_of(key) != Naming::Index);
      if (!partial && is_meant && (match.coverage.found > 0 || naming_of(key) == Naming::Chosen))
        partial = std::move(match);
    }
    return partial;
  }

  /// The column that is called the id, if any.
  const KeyColumn* id_column() const {
    return !keys_.empty() && naming_of(keys_[0]) <= Naming::Id ? keys_[0] : nullptr;
  }

  Places order(const ir::Space& space) const {
    const Called called = space.vertices.called;
    Places in_order = numbers_from(table_.slices.first(), table_.slices.size());
    std::optional<Match> match = space.has_vertices() ? best_match(space.vertices) : std::nullopt;
    if (match && match->is_whole && !match->has_unknown) {
      if (naming_of(match->key) > Naming::Id && ranks_.any(match->places != in_order))
        file_.note(fmt::format(
            "rows are matched with vertices by the column {}; to name another, add '{}'",
            excerpt(match->key->name), file_.option("id", "COLUMN")));
      return std::move(match->places);
    }
    if (std::optional<Places> places =
            file_.key("id").empty() ? by_coordinates(space) : std::nullopt)
      return std::move(*places);

    const KeyColumn* id = id_column();
    const std::array sides = {static_cast<int32_t>(space.places())};
    std::optional<Places> numbered =
        id != nullptr ? by_position({id}, sides, ranks_) : std::nullopt;
    // Where the graph's file has ids of its own, a table that only counts its rows may be of
    // another graph.
    if (numbered && called != Called::ByNumber) {
      file_.note(
          fmt::format("the column {} does not hold the graph's ids, so its least is taken for the "
                      "first vertex, and so on",
                      excerpt(id->name)));
    }
    if (numbered) return std::move(*numbered);
    if (match && (called != Called::ByNumber || table_.slices.total() != space.places() ||
                  naming_of(match->key) == Naming::Chosen))
      reject(*match, space.vertices);
    if (table_.slices.total() != space.places()) {
      throw bad_file(file_.path, 0, "the file has {}, but there are {} of {}",
                     counted(table_.slices.total(), "row"), counted(space.places(), "place"),
                     type_.name);
    }
    if (id != nullptr) {
      file_.note(fmt::format(
          "the column {} does not hold the places' ids, so the rows are taken in their order",
          excerpt(id->name)));
    } else if (called == Called::ByName && file_.key("id").empty()) {
      file_.note(
          "no column holds the vertices' names, so the rows are taken in the order in which the "
          "graph's file first has them");
    }
    return in_order;
  }

 private:
  Naming naming_of(const KeyColumn* key) const { return naming(file_, type_, key->name); }

  std::optional<Places> by_coordinates(const ir::Space& space) const {
    if (space.kind != ir::Space::Kind::Grid) return std::nullopt;
    std::vector<const KeyColumn*> axes;
    for (int axis = 0; axis < space.dimensions; ++axis) {
      const auto found = std::ranges::find(
          table_.keys, axis, [](const KeyColumn& key) { return axis_named(key.name); });
      if (found == table_.keys.end()) return std::nullopt;
      axes.push_back(&*found);
    }
    if (std::optional<Places> places = by_position(axes, space.size, ranks_)) return places;
    if (std::optional<Places> places = by_cells(axes, space, true)) return places;
    const std::string names = excerpt(axes[0]->name) + " and " + excerpt(axes[1]->name);
    std::optional<Places> places = by_cells(axes, space, false);
    if (places)
      file_.note(
          fmt::format("{} are not in the grid's units, so their least values are taken for its "
                      "first cell; to take the rows in their order, add '{}'",
                      names, file_.option("id", "none")));
    // Another column may still say which row is for which place.
    if (!places && !axes[0]->is_member && id_column() == nullptr &&
        table_.slices.total() == space.places())
      throw bad_file(
          file_.path, 0,
          "the columns {} do not name each cell of the grid once; to take the rows in their "
          "order, add '{}'",
          names, file_.option("id", "none"));
    return places;
  }

  std::optional<Places> by_cells(const std::vector<const KeyColumn*>& axes, const ir::Space& space,
                                 bool is_on_map) const {
    if (table_.slices.total() != space.places()) return std::nullopt;
    Places places(table_.slices.size());
    for (int axis = 0, stride = 1; axis < space.dimensions; stride *= space.size[axis++]) {
      const std::optional<Places> cells = cells_along(axis, *axes[axis], space, is_on_map, ranks_);
      if (!cells) return std::nullopt;
      for (size_t row = 0; row < places.size(); ++row) places[row] += (*cells)[row] * stride;
    }
    if (Coverage(places, space.places(), ranks_).found != space.places()) return std::nullopt;
    return places;
  }

  [[noreturn]] void reject(const Match& match, const ir::Vertices& vertices) const {
    const KeyColumn& key = *match.key;
    const auto error = [&](int32_t row, const std::string& text) {
      return bad_file(file_.path, row < 0 || table_.lines.empty() ? 0 : table_.lines[row],
                      "{}; if {} is not the vertices' id, add '{}'", text, excerpt(key.name),
                      file_.option("id", "none"));
    };
    ranks_.together([&] {
      if (match.bad_row >= 0) {
        const std::string id = excerpt(key.values[match.bad_row]);
        throw error(match.bad_row, match.places[match.bad_row] == VertexFinder::kInvalid
                                       ? id + " cannot be the id of a vertex"
                                       : "there are two rows for " + id);
      }
      if (match.is_whole && !match.unknown.empty())
        throw error(match.unknown[0],
                    "there is no vertex " + excerpt(key.values[match.unknown[0]]));
    });
    const int64_t total = vertices.slices.total();
    throw error(-1, fmt::format("there is no row for the vertex {} ({} of {} have none)",
                                cluster::identify(ranks_, vertices, match.coverage.first_missing),
                                with_commas(total - match.coverage.found), with_commas(total)));
  }

  const InputFile& file_;
  const TableFile& table_;
  const ir::Type& type_;
  const cluster::Communicator& ranks_;
  std::vector<const KeyColumn*> keys_;  // the best-named first
};

}  // namespace

bool is_key_name(const InputFile& file, const ir::Type& type, const std::string& name) {
  return naming(file, type, name) <= Naming::Likely || axis_named(name);
}

std::optional<std::vector<std::string>> vertices_without_edges(const InputFile& file,
                                                               const TableFile& table,
                                                               const ir::Type& type,
                                                               const ir::Vertices& vertices,
                                                               const cluster::Communicator& ranks) {
  const Join join(file, table, type, ranks);
  if (vertices.slices.total() == 0)
    return join.id_column() != nullptr ? std::optional(join.id_column()->values) : std::nullopt;
  const std::optional<Match> match = join.best_match(vertices);
  if (!match || !match->is_whole || !match->has_unknown) return std::nullopt;
  std::vector<std::string> ids;
  for (const int32_t row : match->unknown) ids.push_back(match->key->values[row]);
  return ids;
}

std::vector<int32_t> places_of_rows(const InputFile& file, const TableFile& table,
                                    const ir::Type& type, const ir::Space& space,
                                    const cluster::Communicator& ranks) {
  return Join(file, table, type, ranks).order(space);
}

}  // namespace absim::readers
