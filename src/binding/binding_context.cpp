#include "binding/binding_context.h"

#include "support/error.h"

namespace absim::binding {

void BindingContext::fail(SourceRange range, const std::string& message,
                          const std::string& hint) const {
  throw Error(ExitCode::BadInput, program->source.annotate(range, "error", message, hint));
}

double BindingContext::number(const ir::Setting& setting, size_t component) const {
  return bindings.value_of(ir::convert(ir::Scalar::Float64, setting.values[component])).real();
}

void BindingContext::set(const ir::Expr& result, ir::Column values) {
  if (result->op == ir::Op::Constant) {
    bindings.constants[result->index] = values.get(0);
  } else {
    bindings.globals[result->index] =
        values.type() == result->type ? std::move(values) : values.converted(result->type);
  }
}

std::vector<std::string> BindingContext::paths(const std::string& input) {
  inputs.insert(input);
  return options.inputs.contains(input) ? options.inputs.at(input).paths
                                        : std::vector<std::string>();
}

std::optional<readers::InputFile> BindingContext::file(const std::string& input) {
  const size_t count = paths(input).size();
  if (count > 1)
    throw bad_file(options.inputs.at(input).origin, 0, "the input '{}' takes one file, not {}",
                   input, count);
  if (count == 0) return std::nullopt;
  readers::InputFile file = options.file(input);
  file.on_note = [this](const std::string& text) { bindings.warnings.push_back(text); };
  return file;
}

void BindingContext::report_missing(const std::string& input, SourceRange range) const {
  if (options.inputs_optional) return;
  fail(range, fmt::format("the scenario names no file for the input '{}'", input),
       fmt::format("add '--set inputs.{}=FILE'", input));
}

}  // namespace absim::binding
