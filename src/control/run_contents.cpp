#include "control/run_contents.h"

#include <numeric>

#include "cluster/graph_slices.h"
#include "io/readers/population_file.h"
#include "io/results/references.h"
#include "io/results/result_file.h"
#include "support/large_vector.h"
#include "support/strings.h"

namespace absim::control {
namespace {

using ir::Column;
using ir::Scalar;

template <typename Items, typename NameOf>
int index_of(const Items& items, const std::string& name, const char* what, const NameOf& name_of) {
  std::vector<std::string> names;
  for (const auto& item : items) names.push_back(std::invoke(name_of, item));
  const auto found = std::ranges::find(names, name);
  if (found != names.end() && !name.empty()) return static_cast<int>(found - names.begin());
  std::erase(names, "");
  throw bad_input("the model has no {} {}; {}", what, excerpt(name),
                  names.empty() ? "it has none at all" : alternatives(name, names));
}

std::string visible_name(const ir::Global& global) {
  return global.is_constant || global.name[0] == '(' ? "" : global.name;
}

ir::Field field_named(const ir::Type& type, const std::string& name) {
  const std::vector<ir::Field> fields = fields_of(type);
  return fields[index_of(fields, name, "member", &ir::Field::name)];
}

std::vector<int> columns_of(const ir::Field& field) {
  return numbers_from(field.first_leaf, field.leaves);
}

size_t numbers_in(const Column& column) { return column.rows() * column.width(); }

/// Throws unless the member holds the number exactly, or is a float.
ir::Cell number_for(const readers::ValueRules& rules, const Column& values, size_t index,
                    const std::string& name) {
  const ir::Cell given = values.get(index);
  const auto value = is_real(values.type()) ? rules.read(given.real()) : rules.read(given.integer);
  if (!value || value->kind != readers::MemberValue::Kind::Given)
    throw bad_input("'{}' must be {}, not {}", name, rules.expectation(),
                    to_text(values.type(), given));
  return value->cell;
}

/// A program's numbers stand for themselves: it says by other means that one is missing.
readers::ValueRules rules_for_numbers(const ir::Leaf& leaf) {
  return {{.scalar = leaf.scalar,
           .enumerators = leaf.enumerators,
           .default_value = leaf.enumerators.empty() ? nullptr : leaf.default_value},
          {}};
}

/// Deals the numbers of so many `rows` out to the leaves of a field.
void put_field(const ir::Type& type, const ir::Field& field, const Column& values, size_t rows,
               ir::Table& table) {
  const size_t width = static_cast<size_t>(field.leaves) * table.columns[field.first_leaf].width();
  if (numbers_in(values) != rows * width)
    throw bad_input("'{}' needs {} of {}, but there are {}", field.name,
                    counted(static_cast<int64_t>(rows), "row"),
                    counted(static_cast<int64_t>(width), "number"),
                    counted(static_cast<int64_t>(numbers_in(values)), "number"));
  for (int leaf = 0; leaf < field.leaves; ++leaf) {
    Column& column = table.columns[field.first_leaf + leaf];
    column.resize(rows);
    const readers::ValueRules rules = rules_for_numbers(type.leaves[field.first_leaf + leaf]);
    for (size_t i = 0; i < numbers_in(column); ++i)
      column.set(i, number_for(rules, values, i * field.leaves + leaf, field.name));
  }
}

/// This rank's part of rows that all ranks have.
ir::Table share_of(ir::Table rows, const cluster::Communicator& ranks) {
  if (ranks.size() == 1) return rows;
  const ir::Slices slices = cluster::even_slices(ranks, static_cast<int64_t>(rows.rows()));
  return rows.gather(numbers_from(slices.first(), slices.size()));
}

}  // namespace

int RunContents::population(const std::string& type) const {
  return index_of(program().populations, type, "type", &ir::Population::name);
}

int RunContents::agents(const std::string& type) const {
  if (program().populations[population(type)].is_place())
    throw bad_input("{} is a type of place, and places can be neither added nor removed", type);
  return population(type);
}

Column RunContents::joined(const Column& own) const {
  Column all(own.type(), own.width());
  for (const cluster::Bytes& bytes : ranks_.all_gather(cluster::from_bytes<std::byte>(own.bytes())))
    all.append(bytes);
  return all;
}

ir::Table RunContents::collect(int population, const std::vector<int>& columns, Rows rows) {
  runtime::World& world = *simulation_.state().world;
  world.synchronise();
  ir::Table table{{program().populations[population].is_place()
                       ? world.collect(population, 0).columns[0]
                       : world.own_values(population, ir::Population::kId)}};
  for (const int column : columns) table.columns.push_back(world.own_values(population, column));
  return cluster::sorted_by_id(rows == Rows::All ? ranks_ : cluster::Communicator(),
                               std::move(table))
      .rows;
}

Members RunContents::members(const std::string& type, const std::vector<std::string>& names,
                             Rows rows) {
  const ir::Population& collected = program().populations[population(type)];
  ir::Type chosen;
  std::vector<int> columns;
  for (const std::string& name : names)
    std::ranges::copy(columns_of(field_named(*collected.type, name)), std::back_inserter(columns));
  for (const int column : columns) chosen.leaves.push_back(collected.type->leaves[column]);
  ir::Table table = collect(population(type), columns, rows);
  std::span leaves = std::span(table.columns).subspan(1);
  results::turn_references_into_ids(chosen, leaves, program(), bindings(), ranks_);

  Members members;
  members["_id"] = collected.is_place() ? cluster::ids_of(ranks_, bindings().space.vertices,
                                                          std::move(table.columns[0]))
                                        : std::move(table.columns[0]);
  for (const std::string& name : names) {
    const int count = field_named(*collected.type, name).leaves;
    members[name] = results::interleaved(leaves.first(count));
    leaves = leaves.subspan(count);
  }
  for (auto& [name, column] : members) {
    if (rows == Rows::All && ranks_.size() > 1) column = joined(column);
  }
  return members;
}

std::vector<std::string> RunContents::names_of_places() {
  std::string own;
  for (const std::string& name : bindings().space.vertices.names) own += name + '\0';
  std::vector<std::string> names(1);
  for (const char letter : ranks_.joined(std::vector(own.begin(), own.end())))
    letter == '\0' ? names.emplace_back() : names.back() += letter;
  names.pop_back();
  return names;
}

Column RunContents::read_texts(const std::string& type, const std::string& name,
                               const std::vector<std::string>& texts) const {
  const ir::Field field = field_named(this->type(type), name);
  const std::span leaves =
      std::span(this->type(type).leaves).subspan(field.first_leaf, field.leaves);
  Column values(is_real(leaves[0].scalar) ? Scalar::Float64 : Scalar::Long, field.leaves,
                texts.size());
  for (size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const readers::ValueRules rules(leaves[leaf], {});
    for (size_t row = 0; row < texts.size(); ++row) {
      const std::optional<readers::MemberValue> value = rules.read(trim(texts[row]));
      if (!value || value->kind == readers::MemberValue::Kind::Name)
        throw bad_input("'{}' {}", name, rules.complaint(texts[row]));
      const bool is_default = value->kind == readers::MemberValue::Kind::Default;
      values.set(row * leaves.size() + leaf,
                 is_default ? bindings().value_of(leaves[leaf].default_value) : value->cell);
    }
  }
  return values;
}

void RunContents::set_member(const std::string& type, const std::string& name, const Column& values,
                             Rows rows) {
  const int index = population(type);
  const ir::Field field = field_named(this->type(type), name);
  ir::Table changed = collect(index, {}, rows);
  if (rows == Rows::All) changed.columns[0] = joined(changed.columns[0]);
  readers::TableFile file(this->type(type));
  ranks_.together([&] { put_field(this->type(type), field, values, changed.rows(), file.rows); });
  ranks_.contain(
      [&] { readers::make_storable(program(), bindings(), index, "absim", file, ranks_); });
  for (const int column : columns_of(field))
    changed.columns.push_back(std::move(file.rows.columns[column]));
  simulation_.update(index, columns_of(field),
                     rows == Rows::All ? share_of(std::move(changed), ranks_) : std::move(changed));
}

Column RunContents::add(const std::string& type, const Members& members, Rows rows) {
  const int index = agents(type);
  const ir::Type& added = this->type(type);
  readers::TableFile file(added);
  size_t count = 0;
  ranks_.together([&] {
    if (members.empty()) throw bad_input("give at least one member of the new agents");
    for (const auto& [name, values] : members) {
      const ir::Field field = field_named(added, name);
      if (name == members.begin()->first)
        count = numbers_in(values) / field.leaves / added.leaves[field.first_leaf].length;
      put_field(added, field, values, count, file.rows);
    }
    for (const ir::Field& field : fields_of(added)) {
      if (members.contains(field.name)) continue;
      if (!added.leaves[field.first_leaf].default_value)
        throw bad_input("a new {} needs '{}', which has no default", type, field.name);
      std::ranges::copy(columns_of(field), std::back_inserter(file.absent));
    }
  });
  file.rows.resize(count);
  ranks_.contain(
      [&] { readers::make_storable(program(), bindings(), index, "absim", file, ranks_); });

  std::vector<int64_t> ids(count);
  const int64_t first = simulation_.add(
      index, rows == Rows::All ? share_of(std::move(file.rows), ranks_) : std::move(file.rows));
  std::iota(ids.begin(), ids.end(),
            first + (rows == Rows::All ? 0 : ranks_.total_before(std::ssize(ids))));
  return ir::column_of(Scalar::Long, ids);
}

void RunContents::remove(const std::string& type, std::vector<int64_t> ids) {
  const int index = agents(type);
  ids = ranks_.joined(ids);
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  const std::vector<int32_t> rows = cluster::positions_of(
      ids, cluster::from_bytes<int64_t>(collect(index, {}, Rows::Own).columns[0].bytes()));
  std::vector<int64_t> owners(ids.size());
  Column own(Scalar::Long);
  for (size_t i = 0; i < ids.size(); ++i) {
    owners[i] = rows[i] >= 0 ? 1 : 0;
    if (rows[i] >= 0) own.push({ids[i]});
  }
  ranks_.sum(owners);
  if (const auto absent = std::ranges::find(owners, 0); absent != owners.end())
    throw bad_input("there is no {} with the id {}", type, ids[absent - owners.begin()]);
  simulation_.state().world->remove(index, std::move(own));
}

const ir::Table& RunContents::series(const std::string& name) const {
  return simulation_.output_log()
      .series[index_of(program().series, name, "series", &ir::ColumnSpec::name)];
}

Members RunContents::records(const std::string& name) {
  const int index = index_of(program().records, name, "record", &ir::RecordStream::name);
  const ir::Type& type = *program().records[index].type;
  ir::Table rows = simulation_.state().output_log.records()[index].gather({});
  record_files_.each_part(simulation_, index, [&](const ir::Table& part) { rows.append(part); });
  rows = cluster::sorted_by_id(ranks_, std::move(rows)).rows;
  const std::span leaves = std::span(rows.columns).subspan(1);
  results::turn_references_into_ids(type, leaves, program(), bindings(), ranks_);
  Members members;
  for (const ir::Field& field : fields_of(type))
    members[field.name] =
        joined(results::interleaved(leaves.subspan(field.first_leaf, field.leaves)));
  return members;
}

std::vector<std::string> RunContents::global_names() const {
  std::vector<std::string> names;
  std::ranges::transform(program().globals, std::back_inserter(names), visible_name);
  std::erase(names, "");
  return names;
}

int RunContents::global_index(const std::string& name) const {
  return index_of(program().globals, name, "global", visible_name);
}

const Column& RunContents::global(const std::string& name) const {
  return simulation_.state().variables.globals[global_index(name)];
}

void RunContents::set_global(const std::string& name, const Column& values) {
  Column next = global(name);
  if (numbers_in(values) != next.rows())
    throw bad_input("'{}' has {}, not {}", name,
                    counted(static_cast<int64_t>(next.rows()), "number"), numbers_in(values));
  const readers::ValueRules rules = rules_for_numbers({.scalar = next.type()});
  for (size_t i = 0; i < next.rows(); ++i) next.set(i, number_for(rules, values, i, name));
  simulation_.global_to_change(global_index(name)) = std::move(next);
}

}  // namespace absim::control
