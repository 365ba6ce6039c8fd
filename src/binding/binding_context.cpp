#include "binding/binding_context.h"

#include <algorithm>
#include <utility>

#include "cluster/node_memory.h"
#include "support/bytes.h"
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

void BindingContext::share(const ir::Expr& result) {
  if (result->op != ir::Op::Global || !program->globals[result->index].is_constant ||
      ranks.size() == 1)
    return;
  ir::Column& values = bindings.globals[result->index];
  const std::span own = std::as_const(values).bytes();
  const auto bytes = static_cast<size_t>(ranks.greatest(std::ssize(own)));
  values = {result->type,
            cluster::share_on_node(
                ranks, bytes, [&](std::span<std::byte> shared) { copy_bytes(own, shared.data()); }),
            bytes};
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
  return with_notes(options.file(input));
}

readers::InputFile BindingContext::with_notes(readers::InputFile file) {
  file.on_note = [this](const std::string& text) { bindings.warnings.push_back(text); };
  return file;
}

void BindingContext::report_missing(const std::string& input, SourceRange range) const {
  if (options.inputs_optional) return;
  fail(range, fmt::format("the scenario names no file for the input '{}'", input),
       fmt::format("add '--set inputs.{}=FILE'", input));
}

}  // namespace absim::binding
