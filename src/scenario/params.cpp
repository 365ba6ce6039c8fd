#include "scenario/params.h"

#include "frontend/parse/parser.h"

namespace absim::scenario {

DeclaredParams declared_params(const Source& model) {
  frontend::Diagnostics diagnostics(model);
  const ast::Model syntax = frontend::parse(model, diagnostics);
  std::map<std::string, ir::TypePtr> types;
  for (const ir::TypePtr& type :
       {ir::bool_type(), ir::int_type(), ir::long_type(), ir::float_type()})
    types[type->name] = type;
  for (const ast::Record& record : syntax.records) {
    if (!record.enumerators.empty()) types[record.name.text] = ir::enum_type(record.enumerators);
  }

  DeclaredParams params;
  for (const ast::Variable& variable : syntax.variables) {
    if (variable.qualifier.text != "param") continue;
    std::optional<ir::Leaf>& leaf = params["params." + variable.name.text];
    if (!variable.is_array && types.contains(variable.type.text))
      leaf = types[variable.type.text]->leaves[0];
  }
  return params;
}

}  // namespace absim::scenario
