// The definitions that make arrays: of zeros, from a file, or from a reader.
#pragma once

#include "binding/binding_context.h"

namespace absim::binding {

void bind_zeros(BindingContext& context, const ir::Definition& definition);
void bind_table(BindingContext& context, const ir::Definition& definition);
void bind_input(BindingContext& context, const ir::Definition& definition);
void run_reader(BindingContext& context, const ir::Definition& definition);

}  // namespace absim::binding
