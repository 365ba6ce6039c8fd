// The definitions that make the space, and the times of a model with events.
#pragma once

#include "binding/binding_context.h"

namespace absim::binding {

/// An input that main loads into a type of place.
struct PlaceTable {
  std::string input;
  ir::TypePtr type;
};

std::vector<PlaceTable> place_tables(const ir::Program& program);

/// A graph from a file also gets the vertices that only one of the `tables` has.
void bind_space(BindingContext& context, const ir::Definition& definition,
                const std::vector<PlaceTable>& tables);

void bind_graph_array(BindingContext& context, const ir::Definition& definition);
void bind_event_times(BindingContext& context, const ir::Definition& definition);

}  // namespace absim::binding
