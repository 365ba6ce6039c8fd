// The built-in functions and queries of the language. docs/extending.md shows how to add one.
#pragma once

#include "frontend/lower/library.h"

namespace absim::frontend {

const Library& standard_library();

// Each is defined in the file of its topic.
void add_maths(Builtins& table);
void add_random(Builtins& table);
void add_population(Builtins& table);
void add_output(Builtins& table);
void add_places(Builtins& table);
void add_events(Builtins& table);
void add_distributions(Builtins& table);
void add_choice(Builtins& table);
void add_interaction(Builtins& table);
void add_statistics(Builtins& table);
void add_queries(Queries& table);
void add_sample(Queries& table);

// What one topic needs of another.

/// `min(Type.member)` and the like. A Quantile is the median.
Value reduce(Call& call, ir::Stmt::Reduction reduction);

/// `send(receiver, message)`.
Value send_message(Call& call);

/// The first argument, if the call has `with_type` of them; otherwise the model's only type of
/// place.
int place_type_of(Call& call, size_t with_type);

}  // namespace absim::frontend
