// One value of a param or a table, as people write it.
#pragma once

#include <optional>
#include <string_view>

#include "ir/column.h"

namespace absim::readers {

/// Exact, also for the forms 1e+05 and 3.0. Nothing if the number has a fraction or needs more
/// than 64 bits.
std::optional<int64_t> parse_whole_number(std::string_view text);

/// An int may be written as 1e6 or 3.0, and a bool as true, yes, T, Y or 1 in any case.
std::optional<ir::Cell> parse_value(std::string_view text, ir::Scalar type);

/// Quick, but false for all but the most usual forms, such as 12, -0.5 and true.
bool parse_plain_value(std::string_view text, ir::Scalar type, ir::Cell& value);

/// Nothing if an int or bool cannot hold the number exactly.
std::optional<ir::Cell> value_of(double number, ir::Scalar type);

/// "a whole number", for messages.
std::string_view expectation(ir::Scalar type);

}  // namespace absim::readers
