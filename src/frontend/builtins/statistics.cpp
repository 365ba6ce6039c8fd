// Counts, sums and other statistics: of a whole type in a sequential step, or of a query anywhere.
#include <fmt/format.h>

#include <cmath>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/selection.h"
#include "frontend/lower/surveys.h"

namespace absim::frontend {
namespace {

using ir::integer;
using Reduction = ir::Stmt::Reduction;

constexpr const char* kRowsAndValue =
    "Type.member) or with (Type x [if condition] [by group], value";

bool runs_over_query(Call& call) { return call.selects(0) && Selection(call).source != nullptr; }

Scalar type_of_result(Reduction reduction, Scalar values, Scalar real) {
  if (reduction == Reduction::Min || reduction == Reduction::Max)
    return values == Scalar::Bool ? Scalar::Int : values;
  return reduction == Reduction::Sum && !is_real(values) ? Scalar::Long : real;
}

Value of_leaves(const std::vector<Expr>& leaves) {
  return leaves.size() == 1 ? scalar_value(leaves[0]) : real_value(leaves);
}

/// What a minimum or maximum of nothing is.
Expr extreme_of_nothing(Reduction reduction, Scalar type) {
  const bool is_least = reduction == Reduction::Min;
  if (is_real(type)) return ir::number(type, is_least ? INFINITY : -INFINITY);
  const int64_t greatest = type == Scalar::Long ? INT64_MAX : INT32_MAX;
  return ir::literal(type, {is_least ? greatest : -greatest - 1});
}

/// A plain loop, which takes the items in their order.
Value reduce_query(Call& call, Reduction reduction) {
  FunctionLowering& lowering = call.lowering;
  const bool is_extreme = reduction == Reduction::Min || reduction == Reduction::Max;
  const Expr count = lowering.declare("count", integer(0));
  std::vector<Expr> totals;
  ir::Block declarations;
  ir::Block loop = lowering.capture([&] {
    Selection(call).visit([&](const Value& /*item*/) {
      lowering.assign(count, count + integer(1));
      if (reduction == Reduction::Count) return;
      const Value value = call.value(1).whole ? scalar_value(call.value(1).whole) : call.value(1);
      if (!value.type->is_scalar() && !value.is(TypeKind::Vector))
        lowering.fail(value.range,
                      fmt::format("expected a bool, number or vector, found {}", value.type->name));
      for (const Expr& leaf : value.leaves) {
        const Scalar type = type_of_result(reduction, leaf->type, lowering.real);
        const Expr total = totals.emplace_back(lowering.variable({"total", type}));
        declarations.push_back(
            {.kind = ir::Stmt::Kind::Declare,
             .variable = total->index,
             .args = {is_extreme ? extreme_of_nothing(reduction, type) : ir::literal(type)}});
        const Expr x = lowering.share(ir::convert(type, leaf));
        const Expr beats = reduction == Reduction::Min ? less(x, total) : less(total, x);
        lowering.assign(total, is_extreme ? select(beats | ~equal(x, x), x, total) : total + x);
      }
    });
  });
  lowering.splice(std::move(declarations));
  lowering.splice(std::move(loop));
  if (reduction == Reduction::Count) return scalar_value(count);
  for (Expr& total : totals)
    total = reduction == Reduction::Mean ? total / lowering.number(count) : total;
  return of_leaves(totals);
}

Value count(Call& call) {
  const std::string usage =
      "Type), count(Type.member, value) or count(Type x [: query] [if condition] [by group]";
  call.expect(1, call.selects(0) ? 1 : 2, usage);
  if (runs_over_query(call)) return reduce_query(call, Reduction::Count);
  const bool compares = call.expr.operands[0].kind == ast::Expr::Kind::Member;
  Surveyed rows(call, compares);
  if (compares != (call.size() == 2) || (compares && !rows.type->is_scalar()))
    call.lowering.fail(call.expr.range,
                       "expected count(Type), or count(Type.member, value) of a bool or a number");
  const Reduction reduction = rows.columns.empty() ? Reduction::Count : Reduction::CountEqual;
  const int statistic =
      rows.columns.empty()
          ? rows.add(reduction, -1)
          : rows.add(reduction, rows.columns[0],
                     compares ? call.lowering.converted(call.value(1), rows.type).scalar()
                              : ir::boolean(true));
  return rows.read([&](const Expr& group) {
    return scalar_value(rows.result(statistic, reduction, Scalar::Long, {group}));
  });
}

Value reduce_rows(Call& call, Reduction reduction, const Expr& fraction = nullptr) {
  FunctionLowering& lowering = call.lowering;
  if (runs_over_query(call))
    lowering.fail(call.expr.operands[0].range,
                  fmt::format("'{}' takes a whole type, and no query", call.expr.name.text));
  Surveyed rows(call, true);
  const bool needs_sum = reduction == Reduction::Mean || reduction == Reduction::Variance;
  std::vector<int> statistics;
  for (const int column : rows.columns) {
    statistics.push_back(rows.add(needs_sum ? Reduction::Sum : reduction, column));
    if (reduction == Reduction::Variance) rows.add(Reduction::Squares, column);
  }
  return rows.read([&](const Expr& group) {
    std::vector<Expr> leaves;
    for (size_t i = 0; i < statistics.size(); ++i) {
      const Scalar values =
          lowering.program().populations[rows.population()].columns[rows.columns[i]].type;
      if (reduction == Reduction::Sum && values == Scalar::Long) {
        const Expr fits = rows.result(statistics[i], Reduction::SumFits, Scalar::Long, {group});
        lowering.check(~equal(fits, ir::literal(Scalar::Long)), "this sum does not fit in a long",
                       integer(0), lowering.location(call.expr.range));
      }
      leaves.push_back(rows.result(statistics[i], reduction,
                                   type_of_result(reduction, values, lowering.real),
                                   fraction ? std::vector{group, fraction} : std::vector{group}));
    }
    return of_leaves(leaves);
  });
}

Value quantile(Call& call) {
  FunctionLowering& lowering = call.lowering;
  const size_t last = Surveyed::arguments(call, true);
  call.expect(
      last + 1, last + 1,
      "Type.member, fraction) or quantile(Type x [if condition] [by group], value, fraction");
  const Expr fraction = lowering.let("fraction", call.real(last));
  lowering.check(at_most(lowering.number(0), fraction) & at_most(fraction, lowering.number(1)),
                 "the fraction is {}, but must be from 0 to 1", fraction,
                 lowering.location(call.value(last).range));
  return reduce_rows(call, Reduction::Quantile, fraction);
}

Value histogram(Call& call) {
  FunctionLowering& lowering = call.lowering;
  const size_t first = Surveyed::arguments(call, true);
  call.expect(
      first + 3, first + 3,
      "Type.member, low, high, bins) or histogram(Type x [if condition], value, low, high, bins");
  if (runs_over_query(call))
    lowering.fail(call.expr.operands[0].range, "'histogram' takes a whole type, and no query");
  const Expr given = call.integer(first + 2);
  if (!given->is_invariant)
    lowering.fail(call.value(first + 2).range, "the number of bins must be a constant");
  const int bins = lowering.symbols.static_value(given);
  if (bins < 1 || bins > Surveyed::kMostGroups)
    lowering.fail(call.value(first + 2).range, fmt::format("there can be from 1 to {} bins, not {}",
                                                           Surveyed::kMostGroups, bins));
  const Expr low = captured(lowering, call.real(first));
  const Expr high = captured(lowering, call.real(first + 1));
  lowering.check(less(low, high), "the histogram ends at {}, which is not above its start", high,
                 lowering.location(call.expr.range));

  const auto bin_of = [&](FunctionLowering& step, const Value& value) {
    if (!value.type->is_scalar())
      step.fail(call.expr.range, "a histogram is of numbers, not of vectors");
    const Expr x = step.share(step.number(value.scalar()));
    const Expr bin =
        step.let("bin", ir::convert(Scalar::Int, (x - low) * step.number(bins) / (high - low)));
    return select(at_most(low, x) & at_most(x, high),
                  select(make(Op::InRange, {bin, integer(bins)}), bin, integer(bins - 1)),
                  integer(-1));
  };
  Surveyed rows(call, true, bin_of, bins);
  const int statistic = rows.add(Reduction::Count, -1);
  return rows.read([&](const Expr& bin) {
    return scalar_value(rows.result(statistic, Reduction::Count, Scalar::Long, {bin}));
  });
}

}  // namespace

Value reduce(Call& call, Reduction reduction) {
  const size_t arguments = Surveyed::arguments(call, true);
  call.expect(arguments, arguments, kRowsAndValue);
  if (reduction == Reduction::Quantile)
    return reduce_rows(call, reduction, call.lowering.number(0.5));
  return runs_over_query(call) && reduction != Reduction::Variance ? reduce_query(call, reduction)
                                                                   : reduce_rows(call, reduction);
}

void add_statistics(Builtins& table) {
  table["count"] = count;
  table["sum"] = [](Call& call) { return reduce(call, Reduction::Sum); };
  table["mean"] = [](Call& call) { return reduce(call, Reduction::Mean); };
  table["variance"] = [](Call& call) { return reduce(call, Reduction::Variance); };
  table["median"] = [](Call& call) { return reduce(call, Reduction::Quantile); };
  table["quantile"] = quantile;
  table["histogram"] = histogram;
}

}  // namespace absim::frontend
