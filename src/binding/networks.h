// The vertices of a graph and the networks over them, from files and generators.
#pragma once

#include <string>
#include <vector>

#include "binding/binding_context.h"

namespace absim::binding {

/// An input that main loads into a type of place.
struct PlaceTable {
  std::string input;
  ir::TypePtr type;
};

std::vector<PlaceTable> place_tables(const ir::Program& program);

/// If not, the model makes them itself, and the files may name only those.
bool takes_vertices_from_files(const BindingContext& context);

/// Collective. Gives the space this rank's slices. Vertices from files include those that only one
/// of the `tables` has.
void bind_networks(BindingContext& context, const ir::Definition& definition,
                   const std::vector<PlaceTable>& tables);

}  // namespace absim::binding
