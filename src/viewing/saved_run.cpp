#include "viewing/saved_run.h"

#include <algorithm>
#include <regex>

#include "frontend/parse/parser.h"
#include "io/results/result_file.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::viewing {
namespace {

results::Hdf5File open_results(const std::string& path) {
  results::Hdf5File file = results::Hdf5File::open(path);
  const auto attributes = file.attributes("/");
  if (!attributes.contains("format_version"))
    throw bad_file(path, 0, "this is not a result file of absim");
  if (const double version = attributes.at("format_version")[0];
      version > results::kFormatVersion) {
    throw bad_file(path, 0, "this file has format {}, and needs a later absim", version);
  }
  return file;
}

}  // namespace

SavedRun::SavedRun(const std::string& path)
    : file(open_results(path)), attributes(file.attributes("/run")) {
  const Source source{path, text("/run/model")};
  frontend::Diagnostics diagnostics(source);
  const ast::Model model = frontend::parse(source, diagnostics);
  for (const auto& setting : model.environment.value_or(ast::Environment()).settings)
    is_on_grid_ |= setting.key.text == "grid";
  for (const ast::Variable& variable : model.variables) {
    if (variable.qualifier.text.empty() && variable.type.text == "int" && variable.value &&
        variable.value->kind == ast::Expr::Kind::Int)
      constants_[variable.name.text] = variable.value->integer;
  }
  for (const ast::Record& record : model.records) {
    if (!record.enumerators.empty()) enums_[record.name.text] = record.enumerators;
    if (record.kind == ast::Record::Kind::Place) places_.insert(record.name.text);
    for (const ast::Variable& member : record.members) {
      if (!member.is_array && (member.type.text == "float2" || member.type.text == "float3"))
        vectors_.emplace(record.name.text, member.name.text);
      if (!member.is_array) scalar_types_[{record.name.text, member.name.text}] = member.type.text;
      if (member.qualifier.text == "position") positions_[record.name.text] = member.name.text;
    }
  }
}

std::vector<Frame> SavedRun::frames() const {
  std::vector<Frame> frames;
  for (const std::string& step : children("/snapshots"))
    frames.push_back({"/snapshots/" + step, parse_integer(step).value_or(0)});
  std::ranges::sort(frames, {}, &Frame::timestep);
  if (file.has("/final"))
    frames.push_back({"/final", attributes.contains("steps")
                                    ? static_cast<int64_t>(attributes.at("steps")[0])
                                    : 0});
  return frames;
}

std::vector<std::string> SavedRun::children(const std::string& group) const {
  if (!file.has(group)) return {};
  std::vector<std::string> all = file.children(group);
  if (group.starts_with("/final/")) std::erase(all, "_name");
  return all;
}

std::vector<std::string> SavedRun::names(const std::string& group) const {
  return file.has(group + "/_name") ? file.read_texts(group + "/_name")
                                    : std::vector<std::string>();
}

std::vector<std::string> SavedRun::members(const std::string& group) const {
  std::vector<std::string> names = children(group);
  std::erase(names, "_id");
  return names;
}

std::vector<int64_t> SavedRun::sides(const std::string& group) const {
  std::vector<double> shape = file.attributes(group)["shape"];
  return {shape.rbegin(), shape.rend()};
}

std::vector<std::string> SavedRun::categories(const std::string& type,
                                              const std::string& member) const {
  const auto declared = scalar_types_.find({type, member});
  if (declared == scalar_types_.end()) return {};
  if (enums_.contains(declared->second)) return enums_.at(declared->second);
  const std::string model = text("/run/model");
  const std::regex use("\\b" + member + R"(\s*(==|!=|=|:)\s*(\w+)\s*[;,)}&|?])");
  std::map<int64_t, std::string> named;
  for (std::sregex_iterator match(model.begin(), model.end(), use), end; match != end; ++match) {
    if (constants_.contains((*match)[2])) named.emplace(constants_.at((*match)[2]), (*match)[2]);
  }
  std::vector<std::string> names;
  for (const auto& [value, name] : named) {
    if (value != std::ssize(names)) return {};
    names.push_back(name);
  }
  return names.size() > 1 ? names : std::vector<std::string>();
}

std::string SavedRun::position_of(const std::string& type) const {
  return positions_.contains(type) ? positions_.at(type) : "";
}

std::vector<double> SavedRun::numbers(const std::string& name) const {
  return cluster::from_bytes<double>(file.read(name, ir::Scalar::Float64).bytes());
}

}  // namespace absim::viewing
