#include "frontend/sema/populations.h"

#include "support/format.h"

namespace absim::frontend {

using Kind = ir::Space::Kind;

void note_qualifier(Symbols& symbols, const ast::Record& record, const ast::Variable& member,
                    int column, ir::Population& population) {
  const ast::Name& qualifier = member.qualifier;
  if (qualifier.text.empty() || record.network != ast::Record::Network::None) return;
  const bool position = qualifier.text == "position";
  const TypeKind kind = symbols.declared_type(member)->kind;
  if (record.kind != (position ? ast::Record::Kind::Agent : ast::Record::Kind::Place)) {
    symbols.diagnostics.fail(
        qualifier.range, position ? "only an agent has a position" : "only a place has a capacity");
  }
  if (kind != (position ? TypeKind::Vector : TypeKind::Int)) {
    symbols.diagnostics.fail(member.type.range, position ? "a position is a float2 or a float3"
                                                         : "a capacity is an int");
  }
  int& slot = position ? population.position : population.capacity;
  if (slot >= 0) {
    symbols.diagnostics.fail(qualifier.range,
                             fmt::format("{} already has a {}", record.name.text, qualifier.text));
  }
  slot = column;
}

void check_fits_space(Symbols& symbols, const ast::Record& record,
                      const ir::Population& population) {
  const ir::SpaceDeclaration& space = symbols.space();
  if (population.is_place() && space.kind != Kind::Grid && space.kind != Kind::Graph) {
    symbols.diagnostics.fail(record.name.range, "a place needs a grid or a graph to lie on",
                             "add 'environment { grid: float2(100, 100) }'");
  }
  for (const ast::Variable& member : record.members) {
    if (member.qualifier.text != "position") continue;
    if (space.kind == Kind::None) {
      symbols.diagnostics.fail(
          member.qualifier.range, "a position needs an environment",
          fmt::format("add 'environment {{ max: {}(100) }}'", member.type.text));
    }
    if (symbols.type(member.type)->length != space.dimensions) {
      symbols.diagnostics.fail(
          member.type.range,
          fmt::format("a position in this environment is a float{}", space.dimensions));
    }
  }
}

}  // namespace absim::frontend
