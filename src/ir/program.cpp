#include "ir/program.h"

namespace absim::ir {

Table empty_table(const std::vector<ColumnSpec>& columns) {
  Table table;
  for (const ColumnSpec& column : columns) table.columns.emplace_back(column.type, column.width);
  return table;
}

Table Population::completed(Table rows) const {
  for (size_t i = rows.columns.size(); i < columns.size(); ++i) {
    const ColumnSpec& spec = columns[i];
    Column column =
        spec.copy_of >= 0 ? rows.columns[spec.copy_of] : Column(spec.type, spec.width, rows.rows());
    rows.columns.push_back(std::move(column));
  }
  return rows;
}

Expr Program::add_constant(const std::string& name, Scalar type) {
  constants.push_back({name, type});
  return constant(static_cast<int>(constants.size()) - 1);
}

Expr Program::add_global(Global global) {
  globals.push_back(std::move(global));
  return global_element(static_cast<int>(globals.size()) - 1);
}

void Program::define(Definition definition) {
  for (const Expr& result : definition.results) {
    (result->op == Op::Constant ? constants[result->index].definition
                                : globals[result->index].definition) =
        static_cast<int>(prologue.size());
  }
  prologue.push_back(std::move(definition));
}

Expr Program::define_constant(const Expr& value, std::string name) {
  if (value->op == Op::Literal || value->op == Op::Constant) return value;
  walk(value, [&](const Node& node) {
    if (!name.empty() || (node.op != Op::Constant && node.op != Op::Global)) return;
    name = node.op == Op::Constant ? constants[node.index].name : globals[node.index].name;
    if (!name.starts_with("from ")) name = "from " + name;
  });
  Expr result = add_constant(name, value->type);
  define({.name = name, .values = {value}, .results = {result}});
  return result;
}

Expr Program::constant(int index) const {
  return make({.op = Op::Constant, .type = constants[index].type, .index = index});
}

Expr Program::global_element(int global, const Expr& offset) const {
  return make(
      {.op = Op::Global, .type = globals[global].type, .index = global, .operands = {offset}});
}

std::set<int> Program::dependencies(const Definition& definition) const {
  std::set<int> needed;
  const auto note = [&](const Node& node) {
    if (node.op == Op::Constant) needed.insert(constants[node.index].definition);
    if (node.op == Op::Global) needed.insert(globals[node.index].definition);
  };
  for (const Expr& value : definition.values) walk(value, note);
  for (const Setting& setting : definition.settings) {
    for (const Expr& value : setting.values) walk(value, note);
  }
  std::set<int> called;
  for (std::vector<const Function*> pending = {&definition.code}; !pending.empty();) {
    const Block& body = pending.back()->body;
    pending.pop_back();
    walk_nodes(body, note);
    walk_block(body, [&](const Stmt& stmt) {
      if (stmt.kind == Stmt::Kind::Call && called.insert(stmt.index).second)
        pending.push_back(&functions[stmt.index]);
    });
  }
  return needed;
}

}  // namespace absim::ir
