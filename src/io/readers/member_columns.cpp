#include "io/readers/member_columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {

std::string normalised(std::string_view name) {
  std::string result = lower_case(name);
  std::erase(result, ']');
  std::ranges::replace_if(
      result, [](char c) { return c == '.' || c == '[' || c == ' '; }, '_');
  return result;
}

std::optional<size_t> Header::find(const std::string& name) const {
  for (const bool exactly : {true, false}) {
    const auto matches = [&](const std::string& other) {
      return exactly ? other == name : normalised(other) == normalised(name);
    };
    const auto count = std::ranges::count_if(names, matches);
    if (count > 1) throw bad_file(path, line, "there are {} columns named '{}'", count, name);
    if (count == 1) return std::ranges::find_if(names, matches) - names.begin();
  }
  return std::nullopt;
}

std::vector<MemberColumns::Source> MemberColumns::sources_for(const ir::Type& type) {
  std::vector<Source> sources;
  for (const ir::Field& member : fields_of(type)) {
    for (int index = member.first_leaf; index < member.first_leaf + member.leaves; ++index) {
      const ir::Leaf& leaf = type.leaves[index];
      for (int i = 0; i < leaf.length; ++i)
        sources.push_back(
            {index, leaf, leaf.is_array ? fmt::format("{}[{}]", leaf.path, i) : leaf.path});
    }
  }
  return sources;
}

Fields MemberColumns::names_for(const ir::Type& type) {
  Fields names;
  for (const Source& source : sources_for(type)) names.push_back(source.name);
  return names;
}

MemberColumns::MemberColumns(const ir::Type& type, const Header& header)
    : sources_(sources_for(type)), row_(sources_.size()) {
  for (int leaf = 0; leaf < std::ssize(type.leaves); ++leaf) {
    const auto is_given = [&](const Source& source) {
      return source.column == leaf && header.find(source.name);
    };
    if (type.leaves[leaf].default_value && std::ranges::none_of(sources_, is_given))
      absent_.push_back(leaf);
  }
  // A file that has none of the members is likelier a mistake than a list of defaults.
  if (absent_.size() == sources_.size()) absent_.clear();
  std::erase_if(sources_, [&](const Source& source) {
    return std::ranges::count(absent_, source.column) > 0;
  });
  for (Source& source : sources_) {
    const std::optional<size_t> field = header.find(source.name);
    if (!field) {
      throw bad_file(header.path, header.line,
                     "the header has no column '{}', which {} needs; it has {}", source.name,
                     type.name, excerpt(join(header.names, ", ")));
    }
    source.field = *field;
    source.name = "'" + source.name + "'";
  }
}

bool MemberColumns::has(size_t field) const {
  return std::ranges::count(sources_, field, &Source::field) > 0;
}

std::optional<ir::Cell> MemberColumns::word_in(const DelimitedReader& reader,
                                               const Source& source) {
  const Fields& fields = reader.fields();
  return parse_word(source.field < fields.size() ? fields[source.field] : "", source.leaf);
}

size_t MemberColumns::valid_in(const DelimitedReader& reader) const {
  return std::ranges::count_if(sources_, [&](const Source& source) {
    const bool has_word = !source.leaf.enumerators.empty() && word_in(reader, source);
    return has_word || reader.try_value(source.field, source.leaf.scalar);
  });
}

void MemberColumns::read(const DelimitedReader& reader, ir::Table& rows) const {
  for (const Source& source : sources_) {
    const std::optional<ir::Cell> word = word_in(reader, source);
    if (!word && !source.leaf.enumerators.empty() && source.field < reader.fields().size() &&
        !reader.try_value(source.field, source.leaf.scalar))
      throw reader.error("{} must be {}, not {}", source.name, names_of_enum(source.leaf),
                         excerpt(reader.fields()[source.field]));
    rows.columns[source.column].push(
        word ? *word : reader.value(source.field, source.leaf.scalar, source.name));
  }
}

bool MemberColumns::read_plain(std::span<const std::string_view> fields, ir::Table& rows) {
  for (size_t i = 0; i < sources_.size(); ++i) {
    const Source& source = sources_[i];
    if (source.field >= fields.size() ||
        !parse_plain_value(fields[source.field], source.leaf.scalar, row_[i]))
      return false;
  }
  for (size_t i = 0; i < sources_.size(); ++i) rows.columns[sources_[i].column].push(row_[i]);
  return true;
}

}  // namespace absim::readers
