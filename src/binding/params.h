// Params: the model's own values, or the scenario's.
#pragma once

#include "binding/binding_context.h"

namespace absim::binding {

/// Overwrites the `leaves` if the scenario sets the param, and notes its value as text.
void apply_param(BindingContext& context, const ir::Definition& param,
                 std::vector<ir::Column>& leaves);

}  // namespace absim::binding
