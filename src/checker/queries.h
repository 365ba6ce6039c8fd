// The loops over other agents and places: near, on, adjacent and around.
#pragma once

#include "checker/geometry.h"

namespace absim::checker {

/// Lowers a loop's body, given the item and the labels of `break` and `continue`.
using Visit = std::function<void(Value, Activation::Loop)>;

bool is_query(const ast::Expr& expr);
void lower_query(Unit& unit, const ast::Variable& item, const ast::Expr& query, const Visit& visit);

void visit_near(Unit& unit, const std::string& name, int population,
                const std::vector<Expr>& centre, const Expr& radius, const Visit& visit);
void visit_on(Unit& unit, const std::string& name, int population, const Coordinates& at,
              const Visit& visit);

}  // namespace absim::checker
