// Statistics of whole populations, as IR. Each is lowered as a survey of its own, and a pass then
// joins those that can be computed together.
#pragma once

#include "frontend/lower/builtin_call.h"

namespace absim::frontend {

/// The rows that a call is about: `Type`, `Type.member`, or a selection and perhaps a value.
class Surveyed {
 public:
  static constexpr int kMostGroups = 1 << 16;

  /// In a step of the population: a row's group, from its value. -1 leaves the row out.
  using Grouping = std::function<Expr(FunctionLowering&, const Value&)>;

  /// `has_value` says whether the call has a value to reduce. With a `grouping`, that value is not
  /// kept.
  Surveyed(Call& call, bool has_value, const Grouping& grouping = {}, int groups = 1);

  /// How many arguments that has taken.
  static size_t arguments(const Call& call, bool has_value) {
    return call.selects(0) && has_value ? 2 : 1;
  }

  TypePtr type;              // of the value
  std::vector<int> columns;  // that hold its leaves
  int keys = -1;
  int groups = 1;
  bool is_grouped = false;

  /// Adds a statistic to the survey, and returns its index.
  int add(ir::Stmt::Reduction reduction, int column, const Expr& wanted = nullptr);

  /// Has the survey computed, and gives the result of `of_group`, or an array of them.
  Value read(const std::function<Value(const Expr& group)>& of_group);

  /// For `of_group`.
  Expr result(int statistic, ir::Stmt::Reduction reading, Scalar as, std::vector<Expr> args);

  int population() const { return population_; }

 private:
  void lower_rows(bool has_value, const Grouping& grouping);
  Value value_in(FunctionLowering& step);
  Expr group_in(FunctionLowering& step, const ast::Expr& key);
  int column_for(FunctionLowering& step, const Expr& value);

  Call& call_;
  FunctionLowering& host_;
  int population_;
  int survey_;
  std::vector<Expr> wanted_;
};

/// A value of the host, as the steps of a survey can read it.
Expr captured(FunctionLowering& host, const Expr& value);

/// Joins the surveys of each block of host code, except where a later one may depend on what lies
/// between them.
void join_surveys(Symbols& symbols);

}  // namespace absim::frontend
