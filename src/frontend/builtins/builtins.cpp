#include "frontend/builtins/builtins.h"

namespace absim::frontend {

const Library& standard_library() {
  static const Library library = [] {
    Library all;
    for (const auto add :
         {add_maths, add_random, add_population, add_output, add_places, add_events,
          add_distributions, add_choice, add_interaction, add_statistics})
      add(all.functions);
    add_queries(all.queries);
    add_sample(all.queries);
    return all;
  }();
  return library;
}

}  // namespace absim::frontend
