#include "binding/tables.h"

#include <algorithm>

#include "io/readers/input_cache.h"
#include "io/readers/table_file.h"
#include "io/sumo/sumo_reader.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

/// Every reader that a model can call.
std::vector<const readers::Reader*> all_readers() { return {&sumo::reader()}; }

const readers::Reader& reader_of(const BindingContext& context, const ir::Definition& call) {
  std::vector<std::string> keys;
  for (const readers::Reader* reader : all_readers()) {
    keys.push_back(reader->key());
    if (reader->key() != call.key.key) continue;
    if (reader->name() == call.name) return *reader;
    context.fail(call.range, "expected the settings of the reader",
                 fmt::format("as in '{} {{ }}'", reader->name()));
  }
  context.fail(call.key.key_range, fmt::format("an environment has no setting '{}'", call.key.key),
               suggestion(call.key.key, keys));
}

double checked_value(const BindingContext& context,
                     const std::vector<readers::ReaderSetting>& known, const ir::Setting& setting) {
  const auto rule = std::ranges::find(known, setting.key, &readers::ReaderSetting::name);
  if (rule == known.end()) {
    std::vector<std::string> names;
    std::ranges::transform(known, std::back_inserter(names), &readers::ReaderSetting::name);
    context.fail(setting.key_range, fmt::format("the reader has no setting '{}'", setting.key),
                 alternatives(setting.key, names));
  }
  if (rule->is_integer && is_real(setting.values[0]->type))
    context.fail(setting.range, "expected int, found float", "convert it with int(...)");
  const double value = context.number(setting);
  if (!(value >= rule->least && value <= rule->most))
    context.fail(setting.range, fmt::format("'{}' must be from {} to {}, not {}", setting.key,
                                            rule->least, rule->most, value));
  return value;
}

void require_length(const BindingContext& context, const ir::Type& element, int64_t length,
                    SourceRange range) {
  if (const std::string why = array_length_error(element, length); !why.empty())
    context.fail(range, why);
}

/// Sets the array's globals. An element of the environment gets its index plus one in its last
/// leaf.
void set_array(BindingContext& context, const ir::Definition& definition, ir::Table rows) {
  for (int64_t i = 0; definition.is_environment && i < static_cast<int64_t>(rows.rows()); ++i)
    rows.columns.back().set(i, {i + 1});
  for (size_t leaf = 0; leaf < rows.columns.size(); ++leaf) {
    ir::Column scalars(rows.columns[leaf].type());
    scalars.append(std::exchange(rows.columns[leaf], ir::Column()).bytes());
    context.set(definition.results[leaf], std::move(scalars));
  }
}

ir::Table zeros(const ir::Type& element, int64_t length) {
  ir::Table rows = readers::TableFile(element).rows;
  rows.resize(length);
  for (size_t leaf = 0; leaf < element.leaves.size(); ++leaf) {
    if (element.leaves[leaf].is_identity) rows.columns[leaf].fill({-1});
  }
  return rows;
}

ir::Table with_defaults(const BindingContext& context, const ir::Definition& definition,
                        readers::TableFile file) {
  file.fill_in_defaults(*definition.type, context.bindings);
  return std::move(file.rows);
}

ir::Table rows_of_reader(const BindingContext& context, const ir::Definition& definition,
                         const ir::NamedTable& table) {
  std::vector<std::string> names;
  for (const auto& entry : table.columns) names.push_back(entry.first);
  for (const ir::Leaf& leaf : definition.type->leaves) {
    if (leaf.path == "_element" || leaf.default_value || readers::has_column(table, leaf)) continue;
    context.fail(
        definition.range,
        fmt::format("the table '{}' has no column '{}' of this type", definition.name, leaf.path),
        alternatives(leaf.path, names));
  }
  return with_defaults(context, definition, readers::read_named_table(table, *definition.type));
}

ir::Table rows_of(BindingContext& context, const ir::Definition& definition) {
  const auto& tables = context.bindings.read.tables;
  if (tables.contains(definition.name))
    return rows_of_reader(context, definition, tables.at(definition.name));
  if (definition.is_environment)
    context.fail(definition.range, "'env' is an array of structs with a length",
                 "as in 'env: Lane roads[100]'");
  const std::optional<readers::InputFile> file = context.file(definition.name);
  if (!file) {
    context.report_missing(definition.name, definition.range);
    return zeros(*definition.type, 1);
  }
  if (!context.ranks.node().is_root()) return zeros(*definition.type, 0);
  context.options.on_progress("reading " + file->path);
  ir::Table rows = with_defaults(context, definition, readers::read_table(*file, *definition.type));
  if (rows.rows() == 0) throw bad_file(file->path, 0, "the table has no rows");
  return rows;
}

}  // namespace

void bind_zeros(BindingContext& context, const ir::Definition& definition) {
  const auto length = static_cast<int64_t>(context.number(definition.settings[0]));
  require_length(context, *definition.type, length, definition.settings[0].range);
  set_array(context, definition, zeros(*definition.type, length));
}

// Only the first rank of each node reads a file. The others have no rows until it shares its own.
void bind_table(BindingContext& context, const ir::Definition& definition) {
  ir::Table rows = rows_of(context, definition);
  const int64_t length = context.ranks.greatest(static_cast<int64_t>(rows.rows()));
  require_length(context, *definition.type, length, definition.range);
  set_array(context, definition, std::move(rows));
  for (const ir::Expr& result : definition.results) context.share(result);
  context.set_constant(definition.results.back(), length);
}

void bind_input(BindingContext& context, const ir::Definition& definition) {
  const bool is_given =
      context.bindings.read.tables.contains(definition.name) || context.file(definition.name);
  if (!definition.results.empty())
    return context.set_constant(definition.results[0], is_given ? 1 : 0);
  const bool is_optional =
      std::ranges::any_of(context.program->prologue, [&](const ir::Definition& other) {
        return other.kind == definition.kind && other.name == definition.name &&
               !other.results.empty();
      });
  if (!is_given && !is_optional) context.report_missing(definition.name, definition.range);
}

void run_reader(BindingContext& context, const ir::Definition& definition) {
  const readers::Reader& reader = reader_of(context, definition);
  readers::ReaderRequest request{.seed = context.graph_seed(),
                                 .ranks = context.ranks,
                                 .is_of_first_release = context.options.is_of_first_release};
  for (const ir::Setting& setting : definition.settings)
    request.settings[setting.key] = checked_value(context, reader.settings(), setting);
  for (const std::string& input : reader.inputs()) request.paths[input] = context.paths(input);

  context.options.on_progress("reading the " + reader.key());
  std::string key = fmt::format("{} {}", request.seed, request.is_of_first_release);
  for (const auto& [name, value] : request.settings) key += fmt::format(" {}={}", name, value);
  for (const auto& [input, paths] : request.paths)
    key += fmt::format(" {}={}", input, join(paths, "\n"));
  auto result =
      readers::cached<readers::ReaderResult>(context.options.cache, context.ranks, reader.key(),
                                             key, [&] { return reader.read(request); });
  ir::Bindings& bindings = context.bindings;
  bindings.read.tables.merge(result.output.tables);
  bindings.read.map_tables.merge(result.output.map_tables);
  bindings.read.names.merge(result.output.names);
  std::ranges::move(result.output.files, std::back_inserter(bindings.read.files));
  std::ranges::move(result.warnings, std::back_inserter(bindings.warnings));
  if (result.elements.empty()) return;
  context.elements_key = reader.key();
  context.elements_table = result.elements;
  bindings.space.links = std::move(result.links);
  bindings.space.loads = std::move(result.loads);
}

}  // namespace absim::binding
