#include "io/readers/linker.h"

#include <algorithm>

#include "io/readers/id_column.h"
#include "io/readers/place_order.h"
#include "io/readers/text_value.h"
#include "io/readers/vertex_numbering.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

cluster::Route route_of(const std::vector<std::string>& texts, const cluster::Communicator& ranks) {
  return {ranks, texts.size(), [&](size_t i) { return home_of_name(texts[i], ranks); }};
}

}  // namespace

bool Linker::follows_tables(int referent) const {
  return referent >= 0 && (!program_.populations[referent].is_place() ||
                           bindings_.space.vertices.called == ir::Vertices::Called::ByNumber);
}

bool Linker::is_referred_to(int population) const {
  bool found = false;
  ir::walk_block(program_.main.body, [&](const ir::Stmt& stmt) {
    found |= stmt.kind == ir::Stmt::Kind::Load &&
             std::ranges::count(program_.populations[stmt.index].type->leaves, population,
                                &ir::Leaf::referent) > 0;
  });
  return found && follows_tables(population);
}

TableFile Linker::load(int population, InputFile file, int64_t first_id) {
  const ir::Population& type = program_.populations[population];
  file.needs_ids = is_referred_to(population);
  TableFile table = read_population(program_, bindings_, population, file, ranks_);
  const std::vector<int32_t> places =
      type.is_place() ? places_of_rows(file, table, *type.type, bindings_.space, ranks_)
                      : std::vector<int32_t>();

  Loaded loaded{population, file};
  loaded.table.rows.columns.resize(type.declared);
  bool has_references = false;
  for (int column = 0; column < type.declared; ++column) {
    if (!follows_tables(type.type->leaves[column].referent) ||
        std::ranges::count(table.absent, column) > 0)
      continue;
    has_references = true;
    ir::Column& references = table.rows.columns[column];
    loaded.table.rows.columns[column] = references;
    // `link` replaces or refuses the others.
    const bool is_to_places = program_.populations[type.type->leaves[column].referent].is_place();
    for (size_t i = 0; i < references.rows() * references.width(); ++i) {
      const int64_t id = references.get(i).integer;
      if (id < 0 || id >= (is_to_places ? bindings_.space.places() : INT64_MAX))
        references.set(i, {-1});
    }
  }

  Fields names;
  for (const KeyColumn& key : table.keys) names.push_back(key.name);
  if (const std::optional<size_t> id =
          file.needs_ids ? find_id_column(file, *type.type, names) : std::nullopt)
    loaded.own_ids = std::move(table.keys[*id]);
  if (has_references || loaded.own_ids) {
    for (int32_t row = 0; row < table.slices.size(); ++row)
      loaded.ids.push_back(type.is_place() ? places[row] : first_id + table.slices.first() + row);
    for (size_t row = 0; loaded.own_ids && row < loaded.ids.size(); ++row) {
      std::string& text = loaded.own_ids->values[row];
      const std::optional<int64_t> number = parse_whole_number(text);
      if (number) text = std::to_string(*number);
      loaded.is_renumbered |= number != loaded.ids[row];
    }
    loaded.is_renumbered = ranks_.any(loaded.is_renumbered);
    loaded.table.names = table.names;
    loaded.table.lines = table.lines;
    loaded.table.slices = table.slices;
    loaded.table.is_result = table.is_result;
    loaded_.push_back(std::move(loaded));
  }

  table.keys.clear();
  make_storable(program_, bindings_, population, file.path, table, ranks_);
  if (type.is_place())
    table.rows.columns.insert(table.rows.columns.begin(), ir::column_of(ir::Scalar::Int, places));
  return table;
}

std::vector<Linker::Links> Linker::link(int64_t& next_id) {
  std::vector<Links> all;
  for (Loaded& source : loaded_) {
    const ir::Population& type = program_.populations[source.population];
    for (int column = 0; column < type.declared; ++column) {
      if (!follows_tables(type.type->leaves[column].referent)) continue;
      if (std::optional<Links> links = link(source, column, next_id))
        all.push_back(std::move(*links));
    }
  }
  loaded_.clear();
  dead_.clear();
  return all;
}

Error Linker::error(const Loaded& source, int column, size_t index, const std::string& text) const {
  const ir::Column& references = source.table.rows.columns[column];
  return source.table.error(
      source.file.path, index / references.width(),
      fmt::format("'{}' is {}, {}", program_.populations[source.population].columns[column].name,
                  source.table.text_of_reference(references.get(index).integer), text));
}

std::optional<Linker::Links> Linker::link(Loaded& source, int column, int64_t& next_id) {
  const int referent = program_.populations[source.population].type->leaves[column].referent;
  const ir::Column& given = source.table.rows.columns[column];
  const size_t count = given.rows() * given.width();

  std::vector<Loaded*> targets;
  std::vector<Loaded*> doubtful;
  for (Loaded& each : loaded_) {
    if (each.population != referent || !each.own_ids) continue;
    const bool is_sure =
        is_surely_id(each.file, *program_.populations[referent].type, each.own_ids->name);
    if (is_sure || each.is_renumbered) (is_sure ? targets : doubtful).push_back(&each);
  }
  // In a result, or where the scenario says so, a reference may lead to an agent that has died.
  const bool needs_search = std::ranges::any_of(targets, [&](const Loaded* target) {
    return target->is_renumbered || target->table.is_result ||
           !source.file.key("unknown_ids").empty();
  });
  Wanted wanted;
  for (size_t i = 0; i < count && (needs_search || !doubtful.empty()); ++i) {
    if (given.get(i).integer == -1) continue;
    wanted.indices.push_back(i);
    wanted.texts.push_back(source.table.text_of_reference(given.get(i).integer));
  }
  for (Loaded* each : doubtful) refuse_if_ids(*each, source, column, wanted);

  std::vector<int64_t> ids =
      needs_search ? find_in_all(source, column, wanted, targets) : std::vector<int64_t>();
  const bool has_found = ranks_.any(std::ranges::any_of(ids, [](int64_t id) { return id >= 0; }));
  if (needs_search && (has_found || !are_row_numbers(wanted, *targets[0]))) {
    settle_unknown(source, column, wanted, *targets[0], ids, next_id);
    ir::Column stored(ir::Scalar::Long, given.width(), source.ids.size());
    for (size_t i = 0; i < ids.size(); ++i) stored.set(wanted.indices[i], {ids[i] + 1});
    if (!ranks_.any(!ids.empty())) return std::nullopt;
    return Links{source.population,
                 column,
                 {{ir::column_of(ir::Scalar::Long, source.ids), std::move(stored)}}};
  }

  const ir::Population& type = program_.populations[referent];
  for (size_t i = 0; i < count; ++i) {
    const int64_t id = given.get(i).integer;
    if (id < -1 || id >= (type.is_place() ? bindings_.space.places() : INT64_MAX))
      throw error(source, column, i,
                  fmt::format("but must be the id of a {}, or -1 for none", type.name()));
  }
  return std::nullopt;
}

std::vector<int64_t> Linker::find(Loaded& target, const std::vector<std::string>& texts) const {
  if (!target.by_own_id) {
    const std::vector<std::string>& own = target.own_ids.value().values;
    const cluster::Route route = route_of(own, ranks_);
    const std::vector<int64_t> ids = route.send(target.ids);
    target.by_own_id.emplace().reserve(ids.size());
    for (size_t i = 0; std::string & text : route.send(own)) {
      if (!target.by_own_id->try_emplace(text, ids[i++]).second && target.repeated.empty())
        target.repeated = text;
    }
  }
  const cluster::Route route = route_of(texts, ranks_);
  std::vector<int64_t> ids;
  for (const std::string& text : route.send(texts)) {
    const auto found = target.by_own_id->find(text);
    ids.push_back(found == target.by_own_id->end() ? -1 : found->second);
  }
  return route.reply(std::move(ids));
}

// Several files of one type may each count their rows from 1, so a file's own ids come first.
std::vector<int64_t> Linker::find_in_all(Loaded& source, int column, const Wanted& wanted,
                                         std::span<Loaded* const> targets) const {
  const bool is_target = std::ranges::count(targets, &source) > 0;
  const std::vector<int64_t> own =
      is_target ? find(source, wanted.texts) : std::vector<int64_t>(wanted.texts.size(), -1);
  std::vector<int64_t> ids = own;
  for (Loaded* target : targets) {
    const std::vector<int64_t> found = target == &source ? own : find(*target, wanted.texts);
    if (!target->repeated.empty())
      throw bad_file(target->file.path, 0,
                     "two rows have the id {}, so references cannot follow the column {}; to name "
                     "another, add '{}', or '{}' if they count the rows",
                     excerpt(target->repeated), excerpt(target->own_ids.value().name),
                     target->file.option("id", "COLUMN"), target->file.option("id", "none"));
    for (size_t i = 0; i < ids.size(); ++i) {
      if (own[i] >= 0 || found[i] < 0) continue;
      if (ids[i] >= 0)
        throw error(source, column, wanted.indices[i], "but several files have a row with that id");
      ids[i] = found[i];
    }
  }
  return ids;
}

void Linker::refuse_if_ids(Loaded& target, const Loaded& source, int column,
                           const Wanted& wanted) const {
  const std::vector<int64_t> found = find(target, wanted.texts);
  if (!ranks_.any(!found.empty()) ||
      ranks_.any(!target.repeated.empty() || std::ranges::count(found, -1) > 0))
    return;
  const std::string& name = target.own_ids.value().name;
  throw bad_file(
      source.file.path, 0,
      "'{}' could count the rows of {} from 0, or hold the ids in its column {}; add '{}' or '{}'",
      program_.populations[source.population].columns[column].name, origin_of(target.file.path),
      excerpt(name), target.file.option("id", "none"),
      target.file.option("id", name.empty() ? "1" : name));
}

// A file may have a column of ids that its references make no use of. A single number that stands
// in all of them is likelier to mean none.
bool Linker::are_row_numbers(const Wanted& wanted, const Loaded& target) const {
  int64_t least = INT64_MAX;
  int64_t greatest = -1;
  for (const std::string& text : wanted.texts) {
    least = std::min(least, parse_integer(text).value_or(-1));
    greatest = std::max(greatest, parse_integer(text).value_or(-1));
  }
  least = ranks_.least(least);
  greatest = ranks_.greatest(greatest);
  const auto [first, last] = target.ids.empty() ? std::ranges::minmax_result<int64_t>{INT64_MAX, -1}
                                                : std::ranges::minmax(target.ids);
  const bool lie_within = ranks_.least(first) <= least && greatest <= ranks_.greatest(last);
  if (!lie_within || least >= greatest || target.table.is_result || !target.file.key("id").empty())
    return false;
  target.file.note(
      fmt::format("no reference holds an id of the column {}, so they are taken to count the rows; "
                  "to say so, add '{}'",
                  excerpt(target.own_ids.value().name), target.file.option("id", "none")));
  return true;
}

void Linker::settle_unknown(const Loaded& source, int column, const Wanted& wanted,
                            const Loaded& target, std::vector<int64_t>& ids, int64_t& next_id) {
  const ir::Population& type = program_.populations[target.population];
  std::string rule = source.file.key("unknown_ids");
  if (rule.empty() && source.table.is_result) rule = "dead";
  if (rule == "none") return;

  std::vector<size_t> unknown;
  std::vector<std::string> keys;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (ids[i] >= 0) continue;
    if (rule.empty() || type.is_place())
      throw error(
          source, column, wanted.indices[i],
          fmt::format("but no {} has that in the column {}. If it means none, add '{}'; if the "
                      "references count the rows from 0, add '{}'",
                      type.name(), excerpt(target.own_ids.value().name),
                      source.file.option("unknown_ids", "none"), target.file.option("id", "none")));
    unknown.push_back(i);
    keys.push_back(type.name() + " " + wanted.texts[i]);
  }

  // References to one dead agent must stay equal, in all files and on any ranks.
  const cluster::Route route = route_of(keys, ranks_);
  const std::vector<std::string> arrived = route.send(keys);
  std::vector<int64_t> known;
  for (const std::string& key : arrived) known.push_back(dead_.contains(key) ? dead_.at(key) : -1);
  known = route.reply(std::move(known));
  Keys fresh;
  std::unordered_map<std::string, size_t> positions;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (known[i] < 0 && positions.try_emplace(keys[i], fresh.names.size()).second)
      fresh.names.push_back(keys[i]);
  }
  const Numbering numbering = number_names({&fresh}, ranks_);
  for (size_t i = 0; i < keys.size(); ++i)
    ids[unknown[i]] = known[i] =
        known[i] >= 0 ? known[i] : next_id + numbering.numbers[0][positions.at(keys[i])];
  next_id += numbering.vertices.slices.total();
  known = route.send(std::move(known));
  for (size_t i = 0; i < arrived.size(); ++i) dead_[arrived[i]] = known[i];
}

}  // namespace absim::readers
