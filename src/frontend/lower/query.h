// A query is what a `for` loop runs over to visit other agents or places, such as `near(in, 2)`.
// Each kind implements Query, from ordinary loops and the two searches of the index below.
#pragma once

#include "frontend/lower/builtin_call.h"
#include "frontend/lower/geometry.h"

namespace absim::frontend {

/// Lowers a loop's body, given the item and the labels of `break` and `continue`.
using Visit = std::function<void(Value, Activation::Loop)>;

/// The loop that a query stands in.
struct QueryLoop {
  std::string variable;
  int population;  // of the items
  const Visit& visit;
};

class Query {
 public:
  virtual ~Query() = default;

  /// TypeKind::Agent for agents with a position, TypeKind::Place, or TypeKind::Reference for any.
  virtual TypeKind visits() const = 0;
  /// If not, a function of the model with the same name comes first. A new query must not be
  /// reserved.
  virtual bool is_reserved() const { return false; }

  /// Checks the arguments, and writes a loop that visits each item once. The order must be the
  /// same on any ranks.
  virtual void lower(Call& call, const QueryLoop& loop) const = 0;
};

bool is_query(const Symbols& symbols, const ast::Expr& expr);
void lower_query(FunctionLowering& lowering, const ast::Variable& item, const ast::Expr& expr,
                 const Visit& visit);

/// The agents within `radius` of a point.
void visit_near(FunctionLowering& lowering, const std::string& name, int population,
                const std::vector<Expr>& centre, const Expr& radius, const Visit& visit);

/// The agents on one place or element.
void visit_on(FunctionLowering& lowering, const std::string& name, int population,
              const Coordinates& at, const Visit& visit,
              const std::vector<Expr>& further_args = {});

}  // namespace absim::frontend
