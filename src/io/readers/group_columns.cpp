#include "io/readers/group_columns.h"

#include <algorithm>
#include <set>

#include "io/readers/edge_columns.h"
#include "io/readers/table_header.h"
#include "io/readers/text_value.h"

namespace absim::readers {
namespace {

bool names_group(const std::string& column, const std::string& network) {
  std::string name = plain(column);
  if (name.ends_with("id") && name != network) name.resize(name.size() - 2);
  return !name.empty() &&
         (name == "group" || name == network || name + "s" == network || name + "es" == network ||
          (name.ends_with('y') && name.substr(0, name.size() - 1) + "ies" == network));
}

bool names_person(const std::string& column) {
  static const std::set<std::string> kWords = {
      "",       "p",        "person",  "people",   "node",        "vertex",     "member",  "agent",
      "user",   "actor",    "author",  "name",     "source",      "individual", "student", "pupil",
      "worker", "employee", "patient", "resident", "participant", "player",     "child",   "from"};
  std::string name = plain(column);
  if (name.empty() || name == "p") return false;
  if (name.ends_with("id")) name.resize(name.size() - 2);
  return kWords.contains(name);
}

/// True if no two rows have the same value, and those look like ids: they are names, or they count
/// the rows, or the column's name says so.
bool holds_ids(const std::string& name, size_t column, const std::vector<Fields>& sample) {
  std::set<std::string> texts;
  std::set<int64_t> numbers;
  for (const Fields& row : sample) {
    if (column >= row.size() || !texts.insert(row[column]).second) return false;
    if (const std::optional<int64_t> number = parse_whole_number(row[column]))
      numbers.insert(*number);
  }
  const bool are_names = std::ranges::none_of(
      texts, [](const std::string& text) { return parse_real(text).has_value(); });
  const bool counts = numbers.size() == sample.size() && !numbers.empty() &&
                      (*numbers.begin() == 0 || *numbers.begin() == 1) &&
                      *numbers.rbegin() - *numbers.begin() + 1 == std::ssize(numbers);
  return plain(name).ends_with("id") || counts || (are_names && sample.size() > 2);
}

}  // namespace

void find_group_columns(InputFile& file, const Fields& header, const std::vector<Fields>& sample) {
  const auto is_named = [](const std::string& column) {
    return !column.empty() && column != kIndexOfFrame && !plain(column).starts_with("unnamed");
  };
  const auto group = std::ranges::find_if(
      header, [&](const std::string& column) { return names_group(column, plain(file.name)); });
  if (group != header.end()) file.keys.try_emplace("target", *group);
  if (file.key("source").empty() && std::ranges::count_if(header, is_named) == 2 &&
      !named_ends(header))
    file.keys.try_emplace("target", *std::find_if(header.rbegin(), header.rend(), is_named));
  if (file.key("target").empty() || !file.key("source").empty()) return;
  if (header.empty()) return void(file.keys["source"] = "1");

  std::vector<size_t> others;
  for (size_t column = 0; column < header.size(); ++column) {
    if (is_named(header[column]) && lower_case(header[column]) != lower_case(file.key("target")) &&
        std::to_string(column + 1) != file.key("target"))
      others.push_back(column);
  }
  // A column that is called the id comes before one that is called the name.
  std::stable_partition(others.begin(), others.end(),
                        [&](size_t column) { return plain(header[column]).ends_with("id"); });
  auto person =
      std::ranges::find_if(others, [&](size_t column) { return names_person(header[column]); });
  if (person == others.end()) {
    person = std::ranges::find_if(
        others, [&](size_t column) { return holds_ids(header[column], column, sample); });
    if (person == others.end())
      throw bad_file(
          file.path, 0,
          "it is not clear which column says who is in the group {}. Add '{}'; or '{}' if "
          "the rows are the people 0, 1, 2 and so on",
          excerpt(file.key("target")), file.option("source", "COLUMN"),
          file.option("source", kByRow));
    file.note(fmt::format("the person is taken to be {}; to say otherwise, add '{}'",
                          excerpt(header[*person]), file.option("source", "COLUMN")));
  }
  file.keys["source"] = header[*person];
}

}  // namespace absim::readers
