#include "frontend/lower/references.h"

#include <fmt/format.h>

#include <algorithm>

namespace absim::frontend {
namespace {

const Expr kOne = ir::literal(Scalar::Long, {1});
const Expr kEmpty = ir::literal(Scalar::Long);

const ir::Population& population_of(FunctionLowering& lowering, int population) {
  // The referent's type may not have been needed yet.
  const TypePtr type =
      lowering.symbols.type({lowering.symbols.reference_to(population)->name.substr(4)});
  return lowering.program().populations[type->population];
}

Expr fetch(FunctionLowering& lowering, int population, const Expr& id, SourceRange range) {
  const Context context = lowering.context;
  if (context != Context::Step && context != Context::Statistic && context != Context::Any)
    lowering.fail(range, "only step functions and statistics can read through a reference");
  Expr row = lowering.variable({"distant_row", Scalar::Int});
  lowering.add(
      {.kind = ir::Stmt::Kind::Fetch, .variable = row->index, .index = population, .args = {id}});
  return row;
}

Value distant_row(FunctionLowering& lowering, int population, const Expr& row, SourceRange range) {
  const ir::Population& stored = population_of(lowering, population);
  Value value{stored.type,
              {},
              range,
              "change another agent or place with 'add_to(...)', or send it a message"};
  for (int column = 0; column < stored.declared; ++column)
    value.leaves.push_back(ir::make({.op = Op::Distant,
                                     .type = stored.columns[column].type,
                                     .index = population,
                                     .column = column,
                                     .operands = {row, ir::integer(0)}}));
  return value;
}

/// A reference that is made from a number may name an agent of another type.
const char* other_cause(const FunctionLowering& lowering) {
  return std::ranges::count(lowering.symbols.syntax.records, ast::Record::Kind::Agent,
                            &ast::Record::kind) > 1
             ? ", or never existed: all types share one series of ids, so this may be the id of "
               "another type's agent"
             : "";
}

Coordinates coordinates_of_id(FunctionLowering& lowering, const Expr& id) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  const Expr zero = ir::integer(0);
  const Expr number =
      lowering.let("place", make(Op::Bounded, {ir::convert(Scalar::Int, id), space.places()}));
  if (space.kind != ir::Space::Kind::Grid) return {number, zero, zero};
  const Expr line = lowering.let("line", number / space.size[0]);
  const Expr x = lowering.let("x", number - line * space.size[0]);
  if (space.dimensions == 2) return {x, line, zero};
  return {x, lowering.let("y", line % space.size[1]), lowering.let("z", line / space.size[1])};
}

}  // namespace

bool is_other_form_of(const Value& value, const ir::Type& type) {
  const bool to_reference = type.kind == TypeKind::Reference;
  if (value.type == ir::none_type()) return to_reference;
  return value.is(TypeKind::Reference) != to_reference && value.population() >= 0 &&
         value.population() == (to_reference ? type.referent() : type.population);
}

Value reference_to(FunctionLowering& lowering, int population, const Expr& id) {
  return {lowering.symbols.reference_to(population), {ir::convert(Scalar::Long, id) + kOne}};
}

Value reference_to(FunctionLowering& lowering, const Value& value) {
  if (value.population() < 0)
    lowering.fail(value.range, fmt::format("expected an agent, a place or a reference, found {}",
                                           value.type->name));
  if (value.is(TypeKind::Reference)) return value;
  Value reference = reference_to(lowering, value.population(), id_of(lowering, value));
  reference.range = value.range;
  return reference;
}

Expr referred_id(const Value& reference) {
  const Expr& stored = reference.scalar();
  return stored->op == Op::Add && ir::same(stored->operands[1], kOne) ? stored->operands[0]
                                                                      : stored - kOne;
}

Expr required_id(FunctionLowering& lowering, const Value& reference, const std::string& action) {
  Expr id = lowering.share(referred_id(reference), "id");
  lowering.check(at_most(kEmpty, id),
                 fmt::format("cannot {} an empty reference to a {}", action,
                             population_of(lowering, reference.population()).name()),
                 ir::integer(0), lowering.location(reference.range));
  return id;
}

Coordinates referred_coordinates(FunctionLowering& lowering, const Value& reference) {
  return coordinates_of_id(lowering, required_id(lowering, reference, "use"));
}

Value fetched(FunctionLowering& lowering, int population, const Expr& id, SourceRange range) {
  if (!population_of(lowering, population).is_place()) {
    Value agent = distant_row(lowering, population, fetch(lowering, population, id, range), range);
    agent.leaves[ir::Population::kId] = id;
    return agent;
  }
  const Coordinates at = coordinates_of_id(lowering, id);
  const Expr number =
      make(Op::Bounded, {ir::convert(Scalar::Int, id), lowering.symbols.space().places()});
  Value place =
      distant_row(lowering, population,
                  fetch(lowering, population, ir::convert(Scalar::Long, number), range), range);
  place.leaves.insert(place.leaves.end(), {at[0], at[1], at[2], lowering.number(1)});
  return place;
}

Value dereferenced(FunctionLowering& lowering, const Value& value) {
  if (!value.is(TypeKind::Reference)) return value;
  if (value.population() < 0) lowering.fail(value.range, "'none' refers to nothing");
  const int population = value.population();
  const Expr id = lowering.let("id", required_id(lowering, value, "read through"));
  if (population_of(lowering, population).is_place())
    return fetched(lowering, population, id, value.range);
  const Expr row = fetch(lowering, population, id, value.range);
  lowering.check(
      at_most(ir::integer(0), row),
      fmt::format("the {} with id {{}} is not alive{}; test 'alive(...)' before reading it",
                  population_of(lowering, population).name(), other_cause(lowering)),
      id, lowering.location(value.range));
  Value agent = distant_row(lowering, population, row, value.range);
  agent.leaves[ir::Population::kId] = id;
  return agent;
}

Expr is_alive(FunctionLowering& lowering, const Value& reference) {
  if (population_of(lowering, reference.population()).is_place())
    return ~equal(reference.scalar(), kEmpty);
  return at_most(ir::integer(0),
                 fetch(lowering, reference.population(), referred_id(reference), reference.range));
}

}  // namespace absim::frontend
