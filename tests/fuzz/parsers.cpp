// A libFuzzer target for each parser that absim has of its own; ABSIM_PARSER names which. Input may
// be refused with an Error, and must do nothing worse.
#include <unistd.h>

#include <filesystem>

#include "binding/binder.h"
#include "codegen/kernel_source.h"
#include "io/readers/table_file.h"
#include "io/sumo/roads.h"
#include "support/error.h"
#include "support/text_file.h"

namespace absim {
namespace {

std::string as_file(std::string_view bytes, const std::string& ending) {
  std::string path = std::filesystem::temp_directory_path() / (std::to_string(getpid()) + ending);
  write_text_file(path, bytes);
  return path;
}

void model(std::string_view bytes) {
  const auto [program, bindings] =
      binding::load({"m.abl", std::string(bytes)}, {.inputs_optional = true});
  codegen::generate(program, bindings, {codegen::kShapes[bytes.size() % 3], bytes.size() % 2 == 0});
}

void table(std::string_view bytes) {
  ir::Type row{ir::Type::Kind::Struct, "Row"};
  row.add_member("pos", ir::vector_type(2));
  row.add_member("legs", ir::array_type(ir::int_type(), 2));
  row.add_member("ok", ir::bool_type());
  readers::read_table({as_file(bytes, ".csv")}, row);
}

void graph(std::string_view bytes) {
  binding::Options options;
  options.inputs["graph"].paths = {
      as_file(bytes, bytes.starts_with("% metis") ? ".graph" : ".txt")};
  binding::load({"m.abl", "environment { graph: input } void main() { simulate(0) {} }"}, options);
}

/// The network, then its routes.
void sumo_files(std::string_view bytes) {
  const size_t cut = std::min(bytes.find("<routes"), bytes.size());
  sumo::Request request{.networks = {as_file(bytes.substr(0, cut), ".net.xml")}, .trips = 5};
  if (cut < bytes.size()) request.routes = {as_file(bytes.substr(cut), ".rou.xml")};
  sumo::load(request);
}

}  // namespace
}  // namespace absim

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  using namespace absim;
  static const std::map<std::string, void (*)(std::string_view)> parsers = {
      {"model", model}, {"table", table}, {"graph", graph}, {"sumo", sumo_files}};
  try {
    parsers.at(std::getenv("ABSIM_PARSER"))({data, size});
  } catch (const Error&) {
    return 0;
  }
  return 0;
}
