#include "frontend/lower/constants.h"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "frontend/lower/expressions.h"
#include "interpreter/interpreter.h"
#include "io/readers/table_file.h"
#include "io/readers/text_value.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

Constant zeros(const TypePtr& type) {
  Constant constant{type};
  for (const ir::Leaf& leaf : type->leaves)
    constant.leaves.emplace_back(leaf.scalar, 1, leaf.length);
  return constant;
}

Constant run_constant(Symbols& symbols, SourceRange range,
                      const std::function<Value(FunctionLowering&)>& lower) {
  ir::Function function;
  FunctionLowering lowering(symbols, function, Context::Constant);
  const Value value = lowering.fresh("constant", lower(lowering));
  if (lowering.abandoned) throw Abandoned();
  if (value.is(TypeKind::Void)) symbols.diagnostics.fail(range, "this has no value");

  constexpr int64_t kMostIterations = 100'000'000;
  interpreter::Context context{.program = symbols.program, .iterations_left = kMostIterations};
  interpreter::Frame frame(context, function);
  try {
    frame.run();
  } catch (const interpreter::FaultRaised& raised) {
    throw Error(ExitCode::BadInput, describe(symbols.program, raised.fault, "in a constant"));
  } catch (const interpreter::Exhausted&) {
    symbols.diagnostics.fail(
        range,
        fmt::format("this constant takes more than {} iterations", with_commas(kMostIterations)),
        "compute it in main, into a 'global'");
  }
  Constant constant = zeros(value.type);
  for (size_t leaf = 0; leaf < value.leaves.size(); ++leaf) {
    for (int i = 0; i < value.type->leaves[leaf].length; ++i) {
      constant.leaves[leaf].set(i, frame.load(*value.leaves[leaf], i));
    }
  }
  return constant;
}

/// The scalars of a constant, in the order that they are written in a list.
template <typename Visit>
void each_scalar(Constant& constant, const Visit& visit) {
  const size_t rows = constant.leaves.empty() ? 0 : constant.leaves.front().rows();
  for (size_t row = 0; row < rows; ++row) {
    for (ir::Column& leaf : constant.leaves) visit(leaf, row);
  }
}

void set_param(const ast::Variable& variable, const Setting& setting, Constant& constant) {
  std::string text = setting.text;
  std::ranges::replace_if(
      text, [](char c) { return c == '[' || c == ']' || c == ','; }, ' ');
  std::vector<std::string> words;
  std::istringstream stream(text);
  for (std::string word; stream >> word;) words.push_back(word);
  if (words.size() == 1 && constant.type->kind == TypeKind::Vector) {
    words.assign(constant.type->length, std::string(words.front()));
  }

  bool valid = std::ssize(words) == constant.type->size();
  auto word = words.begin();
  each_scalar(constant, [&](ir::Column& leaf, size_t row) {
    const auto value = valid ? readers::parse_value(*word++, leaf.type()) : std::nullopt;
    valid = value.has_value();
    if (value) leaf.set(row, *value);
  });
  if (!valid) {
    throw bad_file(setting.origin, 0, "param '{}' has type {}, so it cannot be {}",
                   variable.name.text, constant.type->name, excerpt(setting.text));
  }
}

void resolve_param(Symbols& symbols, const ast::Variable& variable, Constant& constant) {
  if (symbols.type(variable.type)->is_record()) {
    symbols.diagnostics.fail(variable.type.range, "a param is a bool, number, vector or array");
  }
  const auto setting = symbols.options.params.find(variable.name.text);
  if (setting != symbols.options.params.end()) set_param(variable, setting->second, constant);

  std::vector<std::string> texts;
  each_scalar(constant, [&](const ir::Column& leaf, size_t row) {
    texts.push_back(ir::to_text(leaf.type(), leaf.get(row)));
  });
  symbols.program.params[variable.name.text] =
      constant.type->is_scalar() ? texts.front() : "[" + join(texts, ", ") + "]";
}

Constant array_of_rows(Symbols& symbols, const ast::Variable& variable, const ir::Table& table) {
  Constant constant{symbols.array_of(symbols.type(variable.type),
                                     static_cast<int64_t>(table.rows()), variable.name.range)};
  for (const ir::Column& column : table.columns)
    constant.leaves.emplace_back(column.type()).append(column.bytes());
  return constant;
}

Constant from_sheet(Symbols& symbols, const ast::Variable& variable, const ir::NamedTable& sheet) {
  const TypePtr row = symbols.type(variable.type);
  std::vector<std::string> names;
  for (const auto& entry : sheet.columns) names.push_back(entry.first);
  for (const ir::Leaf& leaf : row->leaves) {
    if (leaf.path == "_element" || readers::has_column(sheet, leaf)) continue;
    symbols.diagnostics.fail(variable.type.range,
                             fmt::format("the table '{}' has no column '{}' of this type",
                                         variable.name.text, leaf.path),
                             alternatives(leaf.path, names));
  }
  return array_of_rows(symbols, variable, readers::read_named_table(sheet, *row).rows);
}

Constant input_table(Symbols& symbols, const ast::Variable& variable) {
  const TypePtr row = symbols.type(variable.type);
  if (!variable.is_array || variable.size || variable.value || row->kind != TypeKind::Struct) {
    symbols.diagnostics.fail(variable.name.range, "an input is an array of structs of any length",
                             fmt::format("write 'input Row {}[];'", variable.name.text));
  }
  if (const ir::NamedTable* sheet = symbols.sheet(variable.name.text))
    return from_sheet(symbols, variable, *sheet);
  const std::optional<readers::InputFile> file = symbols.input(variable.name.text);
  if (!file) {
    report_missing_input(symbols, variable.name.text, variable.name.range);
    return zeros(ir::array_type(row, 1));
  }
  const ir::Table table = readers::read_table(*file, *row).rows;
  if (table.rows() == 0) throw bad_file(file->path, 0, "the table has no rows");
  return array_of_rows(symbols, variable, table);
}

Constant environment_elements(Symbols& symbols, const ast::Variable& variable) {
  const ir::NamedTable* sheet = symbols.sheet(variable.name.text);
  TypePtr type = symbols.declared_type(variable);
  if (!type && sheet != nullptr)
    type = symbols.array_of(symbols.type(variable.type), sheet->rows(), variable.name.range);
  if (!type || type->kind != TypeKind::Array || type->element->kind != TypeKind::Struct ||
      variable.value) {
    symbols.diagnostics.fail(variable.name.range, "'env' is an array of structs with a length",
                             "as in 'env: Lane roads[100]'");
  }
  Constant constant =
      variable.size || sheet == nullptr ? zeros(type) : from_sheet(symbols, variable, *sheet);
  for (int i = 0; i < type->length; ++i) constant.leaves.back().set(i, {i + 1});
  return constant;
}

}  // namespace

Constant evaluate_constant(Symbols& symbols, const ast::Expr& expr, const TypePtr& type) {
  return run_constant(symbols, expr.range, [&](FunctionLowering& lowering) {
    return type ? lower_as(lowering, expr, type) : lower(lowering, expr);
  });
}

int32_t evaluate_int(Symbols& symbols, const ast::Expr& expr) {
  const Constant constant = evaluate_constant(symbols, expr, ir::int_type());
  return static_cast<int32_t>(constant.leaves[0].get(0).integer);
}

double evaluate_real(Symbols& symbols, const ast::Expr& expr) {
  return evaluate_constant(symbols, expr, ir::float_type()).leaves[0].get(0).real();
}

Constant initial_value(Symbols& symbols, const ast::Variable& variable) {
  const std::string& qualifier = variable.qualifier.text;
  if (qualifier == "input") return input_table(symbols, variable);
  if (qualifier == "env") return environment_elements(symbols, variable);

  const TypePtr type = symbols.declared_type(variable);
  if (!variable.value) {
    if (qualifier == "global" && type) return zeros(type);
    symbols.diagnostics.fail(
        variable.name.range, fmt::format("'{}' needs a value", variable.name.text),
        qualifier.empty() ? "or write 'global' before a variable that changes" : "");
  }
  Constant constant = run_constant(symbols, variable.value->range, [&](FunctionLowering& lowering) {
    return lower_initial(lowering, variable, type);
  });
  if (qualifier == "param") resolve_param(symbols, variable, constant);
  return constant;
}

void report_missing_input(Symbols& symbols, const std::string& name, SourceRange range) {
  if (symbols.options.inputs_optional) return;
  symbols.diagnostics.fail(range,
                           fmt::format("the scenario names no file for the input '{}'", name),
                           fmt::format("add '--set inputs.{}=FILE'", name));
}

}  // namespace absim::frontend
