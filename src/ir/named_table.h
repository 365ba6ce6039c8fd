// A table that a reader has derived from its files, with its columns by name.
#pragma once

#include <map>

#include "ir/column.h"

namespace absim::ir {

struct NamedTable {
  /// Each call adds one value to one column.
  void put(std::string_view name, double value) {
    column(name, Scalar::Float64).push(Cell::of_real(value));
  }
  void put(std::string_view name, int value) { column(name, Scalar::Int).push({value}); }
  void put(std::string_view name, bool value) { column(name, Scalar::Bool).push({value ? 1 : 0}); }

  Column& column(std::string_view name, Scalar type) {
    const auto found = columns.find(name);
    return (found != columns.end() ? found : columns.emplace(name, type).first)->second;
  }
  int rows() const {
    return columns.empty() ? 0 : static_cast<int>(columns.begin()->second.rows());
  }

  std::map<std::string, Column, std::less<>> columns;
};

}  // namespace absim::ir
