// The definitions that make the space, and the times of a model with events.
#pragma once

#include "binding/binding_context.h"
#include "binding/networks.h"

namespace absim::binding {

/// The `tables` are as for `bind_networks`.
void bind_space(BindingContext& context, const ir::Definition& definition,
                const std::vector<PlaceTable>& tables);

void bind_event_times(BindingContext& context, const ir::Definition& definition);

}  // namespace absim::binding
