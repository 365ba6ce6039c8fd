#include "frontend/sema/symbols.h"

#include <algorithm>

#include "frontend/sema/populations.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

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

Symbols::Symbols(const ast::Model& syntax, const Library& library, DeclarationLowering lowering,
                 StaticValues& static_values, Diagnostics& diagnostics, ir::Program& program)
    : syntax(syntax),
      library(library),
      diagnostics(diagnostics),
      program(program),
      lowering_(lowering),
      static_values_(static_values) {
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
    attempt([&] { variable(declaration.name, Scalar::Float64); });
  }
  attempt([&] { space(); });
  for (const ast::Record& record : syntax.records) {
    if (record.network != ast::Record::Network::None && attempt([&] { space(); }) &&
        !program.space.has_vertices())
      diagnostics.error(record.name.range,
                        "a network needs vertices to connect; add 'environment { places: input }'");
    attempt([&] {
      const int population = type(record.name)->population;
      if (population >= 0) check_fits_space(*this, record, program.populations[population]);
    });
  }
}

bool Symbols::is_type(const std::string& name) const {
  return records_.contains(name) || builtin_types().contains(name);
}

TypePtr Symbols::reference_to(int population) {
  const auto named = std::ranges::find_if(
      populations_, [&](const auto& entry) { return entry.second == population; });
  return type({"ref " + named->first});
}

TypePtr Symbols::type(const ast::Name& name) {
  // A type may refer to itself, so the referent is not resolved here.
  if (name.text.starts_with("ref ")) {
    const std::string referent = name.text.substr(4);
    if (!populations_.contains(referent)) {
      type({referent, name.range});
      diagnostics.fail(
          name.range,
          fmt::format("only agents and places can be referred to, and {} is neither", referent));
    }
    return references_.try_emplace(referent, ir::reference_type(referent, populations_[referent]))
        .first->second;
  }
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

void Symbols::set_defaults(const ast::Record& record, const ast::Expr& value, ir::Type& type) {
  const ir::Type::Member& member = type.members.back();
  if (record.network != ast::Record::Network::None)
    return diagnostics.error(value.range, "a member of an edge has no default value");
  if (std::ranges::any_of(member.type->leaves, &ir::Leaf::is_array))
    return diagnostics.error(value.range, "an array has no default value");
  const std::vector<Expr> values = lowering_.constant(*this, value, member.type).leaves;
  for (size_t i = 0; i < values.size(); ++i)
    type.leaves[member.first_leaf + i].default_value = values[i];
}

TypePtr Symbols::record_type(const ast::Record& record) {
  if (!record.enumerators.empty()) return ir::enum_type(record.enumerators);
  auto type = std::make_shared<ir::Type>(ir::Type{TypeKind::Struct, record.name.text});
  ir::Population population{.type = type};
  if (record.kind == ast::Record::Kind::Agent)
    type->leaves.push_back({.path = "_id", .scalar = Scalar::Long, .is_identity = true});
  for (const ast::Variable& member : record.members) {
    const TypePtr member_type = declared_type(member);
    if (!member_type) diagnostics.fail(member.name.range, "an array member needs a length");
    if (record.network != ast::Record::Network::None && member_type->holds_references())
      diagnostics.error(member.type.range, "an edge cannot hold a reference");
    if (type->find_member(member.name.text) != nullptr || member.name.text == "_id") {
      diagnostics.error(member.name.range,
                        fmt::format("{} already has a member '{}'", type->name, member.name.text));
    }
    note_qualifier(*this, record, member, static_cast<int>(type->leaves.size()), population);
    type->add_member(member.name.text, member_type);
    if (member.value) set_defaults(record, *member.value, *type);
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
    type->leaves.push_back({.path = "_x", .is_identity = true});
    for (const char* axis : {"_y", "_z"}) type->leaves.push_back({axis, Scalar::Int});
    type->leaves.push_back({"_weight", Scalar::Float64});
  }
  type->population = populations_.at(type->name);
  program.populations[type->population] = std::move(population);
  return type;
}

TypePtr Symbols::array_of(const TypePtr& element, int64_t length, SourceRange range) {
  if (const std::string why = array_length_error(*element, length); !why.empty())
    diagnostics.fail(range, why);
  return ir::array_type(element, static_cast<int>(length));
}

TypePtr Symbols::element_type(const ast::Variable& variable) {
  TypePtr element = type(variable.type);
  if (element->kind == TypeKind::Void)
    diagnostics.fail(variable.type.range, "only a function can be void");
  for (auto size = variable.inner_sizes.rbegin(); size != variable.inner_sizes.rend(); ++size)
    element = array_of(element, lowering_.array_length(*this, *size), size->range);
  return element;
}

TypePtr Symbols::declared_type(const ast::Variable& variable) {
  TypePtr element = element_type(variable);
  if (!variable.is_array) return element;
  if (!variable.size) return nullptr;
  return array_of(element, lowering_.array_length(*this, *variable.size), variable.size->range);
}

Value Symbols::variable(const ast::Name& name, Scalar real) {
  auto& entry = variables_.at(name.text);
  Value value =
      resolved(entry, name, [&] { return lowering_.variable(*this, *entry.declaration); });
  value.range = name.range;
  const std::string& qualifier = entry.declaration->qualifier.text;
  if (qualifier == "global" || qualifier == "env") {
    value.read_only.clear();
    return value;
  }
  value.read_only = fmt::format("'{}' is a constant", name.text);
  for (Expr& leaf : value.leaves) {
    if (leaf->op == Op::Constant && static_constants_.contains(leaf->index))
      leaf = static_constants_[leaf->index];
    if (!is_real(leaf->type) || leaf->type == real) continue;
    leaf = leaf->op == Op::Global ? in_single_precision(leaf) : ir::convert(real, leaf);
  }
  return value;
}

Expr Symbols::in_single_precision(const Expr& array) {
  ir::Global narrow = program.globals[array->index];
  narrow.name.resize(narrow.name.size() - kPreciseSuffix.size());
  narrow.type = Scalar::Float32;
  return global(narrow.name, [&] {
    Expr result = program.add_global(narrow);
    program.define({.kind = ir::Definition::Kind::Narrow, .values = {array}, .results = {result}});
    return result;
  });
}

int32_t Symbols::static_value(const Expr& invariant) {
  const ir::Cell value =
      is_literal(invariant) ? invariant->value : static_values_.value_of(program, invariant);
  // The program now depends on this constant, so later code may as well know its value.
  if (invariant->op == Op::Constant)
    static_constants_[invariant->index] = ir::literal(invariant->type, value);
  return static_cast<int32_t>(value.integer);
}

Expr Symbols::length_of(const ir::Type& array) const {
  return array.length_constant < 0 ? ir::integer(array.length)
                                   : program.constant(array.length_constant);
}

std::vector<std::string> Symbols::variable_names() const {
  std::vector<std::string> names;
  append_keys(names, variables_);
  return names;
}

const ir::SpaceDeclaration& Symbols::space() {
  if (syntax.environment) {
    resolved(environment_, {"environment", syntax.environment->range}, [&] {
      program.space = lowering_.environment(*this, *syntax.environment);
      return true;
    });
  }
  return program.space;
}

void Symbols::declare_readers() {
  if (!syntax.environment) return;
  resolved(readers_, {"environment", syntax.environment->range}, [&] {
    lowering_.readers(*this, *syntax.environment);
    return true;
  });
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

Expr Symbols::global(const std::string& name, const std::function<Expr()>& make) {
  if (!globals_.contains(name)) globals_[name] = make();
  return globals_[name];
}

Expr Symbols::hidden_global(const std::string& name, Scalar type) {
  return global(name, [&] { return program.add_global({name, type, false}); });
}

int Symbols::column(int population, const ir::ColumnSpec& spec) {
  std::vector<ir::ColumnSpec>& columns = program.populations[population].columns;
  const auto engines = columns.begin() + program.populations[population].declared;
  const auto index =
      std::ranges::find(engines, columns.end(), spec.name, &ir::ColumnSpec::name) - columns.begin();
  if (index == std::ssize(columns)) columns.push_back(spec);
  return static_cast<int>(index);
}

int Symbols::fault(const ir::FaultKind& kind) {
  for (int i = 0; i < std::ssize(program.faults); ++i) {
    const ir::FaultKind& other = program.faults[i];
    const bool has_same_limit =
        kind.limit && other.limit ? ir::same(kind.limit, other.limit) : kind.limit == other.limit;
    if (other.message == kind.message && other.type == kind.type && has_same_limit) return i;
  }
  program.faults.push_back(kind);
  return static_cast<int>(program.faults.size()) - 1;
}

int Symbols::location(SourceRange range) { return index_in(program.locations, range); }

}  // namespace absim::frontend
