#include "io/readers/id_column.h"

#include <algorithm>

#include "io/readers/table_header.h"

namespace absim::readers {
namespace {

/// The best come first.
enum class Naming { Chosen, OfResult, Id, OfType, Index, Likely, Unnamed, Other };

Naming naming(const InputFile& file, const ir::Type& type, const std::string& column) {
  const std::string name = normalised(column);
  if (!file.key("id").empty())
    return file.key("id") != "none" && name == normalised(file.key("id")) ? Naming::Chosen
                                                                          : Naming::Other;
  const auto is_reference = [&](const ir::Leaf& leaf) {
    return leaf.referent >= 0 && normalised(leaf.path) == name;
  };
  if (std::ranges::any_of(type.leaves, is_reference)) return Naming::Other;

  const std::string owner = lower_case(type.name);
  if (name == "_id") return Naming::OfResult;
  if (name == "id") return Naming::Id;
  if (name == owner + "_id" || name == owner + "id") return Naming::OfType;
  if (name == kIndexOfFrame) return Naming::Index;
  if (name.ends_with("id") || name == "name" || name == "who" || name == owner)
    return Naming::Likely;
  return name.empty() || name.starts_with("unnamed") ? Naming::Unnamed : Naming::Other;
}

}  // namespace

std::optional<size_t> find_id_column(const InputFile& file, const ir::Type& type,
                                     const Fields& names) {
  const int64_t number = parse_integer(file.key("id")).value_or(0);
  if (type.kind == ir::Type::Kind::Agent && number >= 1 && number <= std::ssize(names))
    return number - 1;
  const auto naming_of = [&](const std::string& name) { return naming(file, type, name); };
  const auto best = std::ranges::min_element(names, {}, naming_of);
  if (best != names.end() && naming_of(*best) != Naming::Other) return best - names.begin();
  if (!file.key("id").empty() && file.key("id") != "none")
    throw bad_file(file.path, 0, "'read.{}.id' is {}, but there is no such column", file.name,
                   excerpt(file.key("id")));
  return std::nullopt;
}

bool is_surely_id(const InputFile& file, const ir::Type& type, const std::string& name) {
  return !file.key("id").empty() || naming(file, type, name) <= Naming::Index;
}

}  // namespace absim::readers
