#include "binding/params.h"

#include <algorithm>
#include <sstream>

#include "io/readers/value_rules.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

/// The scalars of a value, in the order that they are written in a list.
template <typename Visit>
void each_scalar(std::vector<ir::Column>& leaves, const Visit& visit) {
  for (size_t row = 0; row < leaves.front().rows(); ++row) {
    for (ir::Column& leaf : leaves) visit(leaf, row);
  }
}

void parse(const ir::Definition& param, const Setting& setting, std::vector<ir::Column>& leaves) {
  const ir::Type& type = *param.type;
  std::string text = setting.text;
  std::ranges::replace_if(
      text, [](char c) { return c == '[' || c == ']' || c == ','; }, ' ');
  std::vector<std::string> words;
  std::istringstream stream(text);
  for (std::string word; stream >> word;) words.push_back(word);
  if (words.size() == 1 && type.kind == ir::Type::Kind::Vector)
    words.assign(type.length, std::string(words.front()));

  bool valid = std::ssize(words) == type.size();
  auto word = words.begin();
  each_scalar(leaves, [&](ir::Column& leaf, size_t row) {
    if (!valid) return;
    const auto value = readers::ValueRules(type.leaves[&leaf - leaves.data()], {}).read(*word++);
    valid = value.has_value();
    if (value) leaf.set(row, value->cell);
  });
  if (!valid && type.is_scalar() && !type.leaves[0].enumerators.empty())
    throw bad_file(setting.origin, 0, "param '{}' must be {}, not {}", param.name,
                   readers::ValueRules(type.leaves[0], {}).expectation(), excerpt(setting.text));

  if (!valid)
    throw bad_file(setting.origin, 0, "param '{}' has type {}, so it cannot be {}", param.name,
                   type.name, excerpt(setting.text));
}

}  // namespace

void apply_param(BindingContext& context, const ir::Definition& param,
                 std::vector<ir::Column>& leaves) {
  const auto setting = context.options.params.find(param.name);
  if (setting != context.options.params.end()) parse(param, setting->second, leaves);
  std::vector<std::string> texts;
  each_scalar(leaves, [&](const ir::Column& leaf, size_t row) {
    texts.push_back(ir::to_text(leaf.type(), leaf.get(row)));
  });
  context.bindings.params[param.name] =
      param.type->is_scalar() ? texts.front() : "[" + join(texts, ", ") + "]";
}

}  // namespace absim::binding
