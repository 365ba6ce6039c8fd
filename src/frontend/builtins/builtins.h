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
void add_queries(Queries& table);

/// `min(Type.member)` and the like.
Value reduce_member(Call& call, ir::Stmt::Reduction reduction);

}  // namespace absim::frontend
