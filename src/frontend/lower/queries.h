// The loops over other agents and places: near, on, adjacent and around.
#pragma once

#include "frontend/lower/geometry.h"

namespace absim::frontend {

/// Lowers a loop's body, given the item and the labels of `break` and `continue`.
using Visit = std::function<void(Value, Activation::Loop)>;

bool is_query(const ast::Expr& expr);
void lower_query(FunctionLowering& lowering, const ast::Variable& item, const ast::Expr& query,
                 const Visit& visit);

void visit_near(FunctionLowering& lowering, const std::string& name, int population,
                const std::vector<Expr>& centre, const Expr& radius, const Visit& visit);
void visit_on(FunctionLowering& lowering, const std::string& name, int population,
              const Coordinates& at, const Visit& visit);

}  // namespace absim::frontend
