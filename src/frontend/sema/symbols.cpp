#include "frontend/sema/symbols.h"

#include <fmt/core.h>

#include <algorithm>

#include "frontend/lower/constants.h"
#include "frontend/lower/environment.h"
#include "frontend/lower/road_input.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

constexpr int64_t kLargestArray = int64_t{1} << 28;
constexpr int kDeepestDefinition = 200;
constexpr size_t kMostLeaves = 4096;

const std::map<std::string, TypePtr>& builtin_types() {
  static const std::map<std::string, TypePtr> types = {
      {"void", ir::void_type()},     {"bool", ir::bool_type()},   {"int", ir::int_type()},
      {"long", ir::long_type()},     {"float", ir::float_type()}, {"float2", ir::vector_type(2)},
      {"float3", ir::vector_type(3)}};
  return types;
}

template <typename Map>
void append_keys(std::vector<std::string>& names, const Map& map) {
  for (const auto& entry : map) names.push_back(entry.first);
}

template <typename Item>
int index_in(std::vector<Item>& items, const Item& item) {
  const auto index = std::ranges::find(items, item) - items.begin();
  if (index == std::ssize(items)) items.push_back(item);
  return static_cast<int>(index);
}

}  // namespace

Symbols::Symbols(const ast::Model& syntax, const Options& options, Diagnostics& diagnostics,
                 ir::Program& program)
    : syntax(syntax), options(options), diagnostics(diagnostics), program(program) {
  const auto declare = [&](auto& table, const auto& declaration) {
    if (!table.contains(declaration.name.text)) {
      table[declaration.name.text].declaration = &declaration;
      return true;
    }
    const int line = program.source.line_of(table[declaration.name.text].declaration->name.range);
    diagnostics.error(declaration.name.range, fmt::format("'{}' is already declared on line {}",
                                                          declaration.name.text, line));
    return false;
  };
  for (const ast::Record& record : syntax.records) {
    // The language reserves no new word, so a model may have its own type called `long`.
    if (builtin_types().contains(record.name.text) && record.name.text != "long") {
      diagnostics.error(record.name.range, "this is the name of a built-in type");
    } else if (declare(records_, record) && record.kind != ast::Record::Kind::Struct) {
      populations_[record.name.text] = static_cast<int>(program.populations.size());
      program.populations.emplace_back();
    }
  }
  for (const ast::Variable& variable : syntax.variables) {
    if (!declare(variables_, variable) || variable.qualifier.text != "env") continue;
    if (environment_array_ != nullptr) {
      diagnostics.error(variable.qualifier.range, "an environment has only one 'env' array");
    }
    environment_array_ = &variable;
  }
}

template <typename Entry, typename Resolve>
const auto& Symbols::resolved(Entry& entry, const ast::Name& name, const Resolve& resolve) {
  if (entry.result) return *entry.result;
  if (entry.failed) throw Abandoned();
  if (entry.resolving) {
    diagnostics.fail(name.range, fmt::format("'{}' is defined in terms of itself", name.text));
  }
  if (depth_ >= kDeepestDefinition) diagnostics.fail(name.range, "definitions nest too deeply");
  entry.resolving = true;
  ++depth_;
  entry.failed = !attempt([&] { entry.result = resolve(); });
  --depth_;
  if (!entry.result) throw Abandoned();
  return *entry.result;
}

void Symbols::resolve_all() {
  for (const ast::Variable& declaration : syntax.variables) {
    attempt([&] { variable(declaration.name, program.real); });
  }
  attempt([&] { space(); });
  for (const ast::Record& record : syntax.records) {
    attempt([&] {
      const int population = type(record.name)->population;
      if (population >= 0) check_fits_space(*this, record, program.populations[population]);
    });
  }
}

bool Symbols::is_type(const std::string& name) const {
  return records_.contains(name) || builtin_types().contains(name);
}

TypePtr Symbols::type(const ast::Name& name) {
  if (!records_.contains(name.text)) {
    if (builtin_types().contains(name.text)) return builtin_types().at(name.text);
    std::vector<std::string> names;
    append_keys(names, records_);
    append_keys(names, builtin_types());
    diagnostics.fail(
        name.range, fmt::format("there is no type '{}'", name.text),
        name.text == "double" ? "write 'float', which has 64 bits" : suggestion(name.text, names));
  }
  auto& entry = records_[name.text];
  return resolved(entry, name, [&] { return record_type(*entry.declaration); });
}

TypePtr Symbols::record_type(const ast::Record& record) {
  auto type = std::make_shared<ir::Type>(ir::Type{TypeKind::Struct, record.name.text});
  ir::Population population{.type = type};
  if (record.kind == ast::Record::Kind::Agent) type->leaves.push_back({"_id", Scalar::Long});
  for (const ast::Variable& member : record.members) {
    const TypePtr member_type = declared_type(member);
    if (!member_type) diagnostics.fail(member.name.range, "an array member needs a length");
    if (member.value) diagnostics.error(member.value->range, "a member has no default value");
    if (type->find_member(member.name.text) != nullptr || member.name.text == "_id") {
      diagnostics.error(member.name.range,
                        fmt::format("{} already has a member '{}'", type->name, member.name.text));
    }
    note_qualifier(*this, record, member, static_cast<int>(type->leaves.size()), population);
    type->add_member(member.name.text, member_type);
    if (type->leaves.size() > kMostLeaves) diagnostics.fail(record.name.range, "too many members");
  }
  if (record.kind == ast::Record::Kind::Struct) {
    // An element of the environment knows its index plus one; any other value has 0 here.
    if (environment_array_ != nullptr && environment_array_->type.text == type->name) {
      type->leaves.push_back({"_element", Scalar::Int});
    }
    return type;
  }

  for (const ir::Leaf& leaf : type->leaves) {
    population.columns.push_back(
        {leaf.path, ir::is_real(leaf.scalar) ? program.real : leaf.scalar, leaf.length});
  }
  population.declared = static_cast<int>(type->leaves.size());
  type->kind = record.kind == ast::Record::Kind::Agent ? TypeKind::Agent : TypeKind::Place;
  if (type->kind == TypeKind::Place) {
    for (const char* axis : {"_x", "_y", "_z"}) type->leaves.push_back({axis, Scalar::Int});
    type->leaves.push_back({"_weight", Scalar::Float64});
  }
  type->population = populations_.at(type->name);
  program.populations[type->population] = std::move(population);
  return type;
}

TypePtr Symbols::array_of(const TypePtr& element, int64_t length, SourceRange range) {
  if (length < 1) {
    diagnostics.fail(range, fmt::format("an array needs at least 1 element, not {}", length));
  }
  if (length * element->size() > kLargestArray) {
    diagnostics.fail(range,
                     fmt::format("an array holds at most {} numbers", with_commas(kLargestArray)));
  }
  return ir::array_type(element, static_cast<int>(length));
}

TypePtr Symbols::declared_type(const ast::Variable& variable) {
  TypePtr element = type(variable.type);
  if (element->kind == TypeKind::Void) {
    diagnostics.fail(variable.type.range, "only a function can be void");
  }
  if (!variable.is_array) return element;
  if (!variable.size) return nullptr;
  return array_of(element, evaluate_int(*this, *variable.size), variable.size->range);
}

Value Symbols::variable(const ast::Name& name, Scalar real) {
  auto& entry = variables_.at(name.text);
  const Constant& constant =
      resolved(entry, name, [&] { return initial_value(*this, *entry.declaration); });
  const std::string& qualifier = entry.declaration->qualifier.text;
  const bool varies = qualifier == "global" || qualifier == "env";

  Value value{constant.type, {}, name.range, ""};
  if (!varies) value.read_only = fmt::format("'{}' is a constant", name.text);
  for (size_t i = 0; i < constant.leaves.size(); ++i) {
    const ir::Leaf& leaf = constant.type->leaves[i];
    const ir::Column& column = constant.leaves[i];
    const Scalar scalar = ir::is_real(leaf.scalar) ? real : leaf.scalar;
    if (!varies && !leaf.is_array) {
      value.leaves.push_back(ir::convert(scalar, ir::literal(column.type(), column.get(0))));
      continue;
    }
    const std::string path = name.text + (leaf.path.empty() ? "" : "." + leaf.path) +
                             (ir::is_real(scalar) && scalar != program.real ? " (precise)" : "");
    const bool is_constant = !varies || (qualifier == "env" && leaf.path == "_element");
    value.leaves.push_back(global_element(
        program, global(path, is_constant, [&] { return column.converted(scalar); })));
  }
  return value;
}

std::vector<std::string> Symbols::variable_names() const {
  std::vector<std::string> names;
  append_keys(names, variables_);
  return names;
}

const ir::Space& Symbols::space() {
  if (syntax.environment) {
    resolved(environment_, {"environment", syntax.environment->range}, [&] {
      ir::Space space = resolve_environment(*this, *syntax.environment);
      space.links = std::move(program.space.links);
      space.loads = std::move(program.space.loads);
      program.space = std::move(space);
      return true;
    });
  }
  return program.space;
}

std::vector<const ast::Function*> Symbols::functions(const std::string& name) const {
  std::vector<const ast::Function*> found;
  for (const ast::Function& function : syntax.functions) {
    if (function.name.text == name) found.push_back(&function);
  }
  return found;
}

std::vector<std::string> Symbols::function_names() const {
  std::vector<std::string> names;
  for (const ast::Function& function : syntax.functions) index_in(names, function.name.text);
  return names;
}

int Symbols::global(const std::string& name, bool is_constant,
                    const std::function<ir::Column()>& values) {
  const auto [entry, is_new] = globals_.try_emplace(name, static_cast<int>(program.globals.size()));
  if (is_new) program.globals.push_back({name, values(), is_constant});
  return entry->second;
}

int Symbols::column(int population, const ir::ColumnSpec& spec) {
  std::vector<ir::ColumnSpec>& columns = program.populations[population].columns;
  const auto engines = columns.begin() + program.populations[population].declared;
  const auto index =
      std::ranges::find(engines, columns.end(), spec.name, &ir::ColumnSpec::name) - columns.begin();
  if (index == std::ssize(columns)) columns.push_back(spec);
  return static_cast<int>(index);
}

int Symbols::fault(const std::string& message, Scalar value) {
  for (size_t i = 0; i < program.faults.size(); ++i) {
    if (program.faults[i] == message && program.fault_types[i] == value) return static_cast<int>(i);
  }
  program.faults.push_back(message);
  program.fault_types.push_back(value);
  return static_cast<int>(program.faults.size()) - 1;
}

int Symbols::location(SourceRange range) { return index_in(program.locations, range); }

std::vector<std::string> Symbols::input_paths(const std::string& name) {
  index_in(program.inputs, name);
  return options.inputs.contains(name) ? options.inputs.at(name).paths : std::vector<std::string>();
}

std::optional<readers::InputFile> Symbols::input(const std::string& name) {
  const std::vector<std::string> paths = input_paths(name);
  if (paths.size() > 1) {
    throw bad_file(options.inputs.at(name).origin, 0, "the input '{}' takes one file, not {}", name,
                   paths.size());
  }
  if (paths.empty()) return std::nullopt;
  readers::InputFile file = options.file(name);
  file.on_note = [this](const std::string& text) { program.warnings.push_back(text); };
  return file;
}

const ir::NamedTable* Symbols::sheet(const std::string& name) {
  if (!syntax.environment) return nullptr;
  for (const ast::Environment::Setting& setting : syntax.environment->settings) {
    if (setting.key.text != "roads") continue;
    resolved(roads_, setting.key, [&] {
      read_roads(*this, setting.value);
      return true;
    });
  }
  return program.sheets.contains(name) ? &program.sheets.at(name) : nullptr;
}

Expr global_element(const ir::Program& program, int global, const Expr& offset) {
  return ir::make({.op = Op::Global,
                   .type = program.globals[global].values.type(),
                   .index = global,
                   .operands = {offset}});
}

}  // namespace absim::frontend
