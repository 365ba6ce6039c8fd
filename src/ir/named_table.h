// A table that a reader has derived from its files, with its columns by name.
#pragma once

#include <map>

#include "ir/column.h"

namespace absim::ir {

struct NamedTable {
  /// Each call adds one value to one column.
  void put(const std::string& name, double value) {
    column(name, Scalar::Float64).push(Cell::of_real(value));
  }
  void put(const std::string& name, int value) { column(name, Scalar::Int).push({value}); }
  void put(const std::string& name, bool value) {
    column(name, Scalar::Bool).push({value ? 1 : 0});
  }

  Column& column(const std::string& name, Scalar type) {
    return columns.try_emplace(name, type).first->second;
  }
  int rows() const {
    return columns.empty() ? 0 : static_cast<int>(columns.begin()->second.rows());
  }

  std::map<std::string, Column> columns;
};

}  // namespace absim::ir
