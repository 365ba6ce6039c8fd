#include "codegen/joined_kernels.h"

#include <algorithm>
#include <sstream>

#include "codegen/text.h"
#include "numerics/interface.h"
#include "support/strings.h"

namespace absim::codegen {
namespace {

constexpr std::string_view kKernel = "\nkernel void ";

struct Function {
  std::string name;
  std::vector<std::string> types;  // of its parameters
};

std::string without_restrict(std::string text) {
  constexpr std::string_view kWord = " restrict";
  for (size_t at = text.find(kWord); at != std::string::npos; at = text.find(kWord, at))
    text.erase(at, kWord.size());
  return text;
}

/// Turns the kernels of the text into functions, but for `timesteps`, which has far more parameters
/// than the others, and the seal.
std::string with_functions(std::string text, const std::string& seal,
                           std::vector<Function>& functions) {
  for (size_t at = text.find(kKernel); at != std::string::npos; at = text.find(kKernel, at + 1)) {
    const size_t open = text.find('(', at);
    const size_t close = text.find(')', open);
    Function function{text.substr(at + kKernel.size(), open - at - kKernel.size())};
    if (function.name.starts_with("timesteps") || function.name == seal) continue;
    const std::string parameters = without_restrict(text.substr(open + 1, close - open - 1));
    std::istringstream list(parameters);
    for (std::string parameter; std::getline(list, parameter, ',');)
      function.types.emplace_back(trim(parameter.substr(0, parameter.rfind(' '))));
    text.replace(at, close - at, fmt::format("\nstatic void {}({}", function.name, parameters));
    functions.push_back(std::move(function));
  }
  return text;
}

size_t room_for(const std::string& type) {
  return type == "int" || type == "long" || type == "real" ? 8 : sizeof(numerics::Shared::Index);
}

}  // namespace

JoinedKernels::JoinedKernels(const KernelSource& source) {
  std::vector<Function> functions;
  library = with_functions(source.library, source.seal, functions);
  steps = with_functions(source.steps, source.seal, functions);

  Text cases;
  for (const Function& function : functions) {
    cases.block(fmt::format("if (number == {})", names.size()), [&] {
      std::vector<std::string> arguments;
      size_t bytes = 0;
      size_t used = 0;
      for (const std::string& type : function.types) {
        if (type.ends_with('*')) {
          arguments.push_back(fmt::format("pointer{}", used++));
        } else {
          cases.line("NEXT_VALUE({}, {});", type.substr(type.rfind(' ') + 1),
                     arguments.emplace_back(fmt::format("value{}", arguments.size())));
          bytes += room_for(type);
        }
      }
      cases.line("{}({});", function.name, join(arguments, ", "));
      value_bytes = std::max(value_bytes, bytes);
      pointers = std::max(pointers, used);
    });
    names.push_back(function.name);
  }

  std::string parameters = "int number, Values values";
  for (size_t i = 0; i < pointers; ++i)
    parameters += fmt::format(",\n    global void* pointer{}", i);
  Text out;
  out.line("\ntypedef struct {{ long words[{}]; }} Values;\n", value_bytes / 8);
  out.block(fmt::format("kernel void {}({})", kName, parameters), [&] {
    out.line("const uchar* next_value = (const uchar*)&values;");
    out.append(cases);
  });
  steps += out.str();
}

}  // namespace absim::codegen
