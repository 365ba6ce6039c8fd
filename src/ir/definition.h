// The prologue of a program: how each value that is fixed for a run follows from the params and
// the inputs. The front end writes these definitions, and the binder carries them out.
#pragma once

#include <string>
#include <vector>

#include "ir/function.h"
#include "ir/type.h"
#include "support/source.h"

namespace absim::ir {

/// `key: value` in an environment, in `simulate` or for a reader.
struct Setting {
  std::string key;
  std::vector<Expr> values;  // invariants: one, or the components of a vector
  SourceRange range;         // of the value
  SourceRange key_range;
};

struct Definition {
  enum class Kind : uint8_t {
    // These set one of the `results` for each leaf of `type`.
    Value,  // runs `code`, then takes the `values`
    Param,  // the same, unless the scenario sets the param `name`
    Zeros,  // an array of `type`, as long as the setting "length"
    Table,  // an array of `type` from the input `name`; one more result takes its length

    Narrow,  // the global results[0] is the global values[0] in single precision
    Input,   // requires the input `name`, which main loads. With a result, that only tells whether
             // it is given
    Reader,  // runs the reader `name` with the settings; `key` is what the environment calls it
    Space,   // checks the settings and makes the space. A graph from files or generators gives
    // results: its size, and whether it has weights. A generator's settings are "NETWORK.KEY".
    // A grid that follows the raster `name` gives the size, min and cell of each axis in turn
    EventTimes,  // checks the settings of `simulate`; results[0] is the number of intervals
  };

  Kind kind = Kind::Value;
  std::string name;
  SourceRange range;
  TypePtr type;
  bool is_environment = false;  // the array is the `env` array
  Function code;
  std::vector<Expr> values;
  std::vector<Setting> settings;
  Setting key;
  std::vector<Expr> results;  // constants, and globals by their first elements

  /// Null if there is none.
  const Setting* setting(const std::string& wanted) const {
    for (const Setting& each : settings) {
      if (each.key == wanted) return &each;
    }
    return nullptr;
  }
};

}  // namespace absim::ir
