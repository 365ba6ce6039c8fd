#include "io/readers/member_columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/readers/text_value.h"
#include "support/strings.h"

namespace absim::readers {

std::vector<MemberColumns::Source> MemberColumns::sources_for(const ir::Type& type) {
  std::vector<Source> sources;
  for (const ir::Field& member : fields_of(type)) {
    for (int index = member.first_leaf; index < member.first_leaf + member.leaves; ++index) {
      const ir::Leaf& leaf = type.leaves[index];
      for (int i = 0; i < leaf.length; ++i)
        sources.push_back({index, leaf.is_array ? fmt::format("{}[{}]", leaf.path, i) : leaf.path});
    }
  }
  return sources;
}

Fields MemberColumns::names_for(const ir::Type& type) {
  Fields names;
  for (const Source& source : sources_for(type)) names.push_back(source.name);
  return names;
}

MemberColumns::MemberColumns(const ir::Type& type, std::vector<ValueRules> rules,
                             const Header& header)
    : rules_(std::move(rules)), sources_(sources_for(type)), row_(sources_.size()) {
  for (int leaf = 0; leaf < std::ssize(type.leaves); ++leaf) {
    const auto is_given = [&](const Source& source) {
      return source.column == leaf && header.find(source.name);
    };
    if (rules_[leaf].leaf().default_value && std::ranges::none_of(sources_, is_given))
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

size_t MemberColumns::valid_in(const DelimitedReader& reader) const {
  return std::ranges::count_if(sources_, [&](const Source& source) {
    const ValueRules& rules = rules_[source.column];
    if (reader.try_value(source.field, rules.leaf().scalar)) return true;
    if (source.field >= reader.fields().size() || reader.fields()[source.field].empty())
      return false;
    const std::optional<MemberValue> value = rules.read(reader.fields()[source.field]);
    return value && value->kind != MemberValue::Kind::Name;
  });
}

void MemberColumns::read(const DelimitedReader& reader, MemberRows& rows) const {
  for (const Source& source : sources_) {
    const ValueRules& rules = rules_[source.column];
    // A row that stops short may have been cut off, so only a reference can be left out in that
    // way.
    if (source.field >= reader.written_fields() && rules.leaf().referent < 0)
      throw reader.error("{} is missing, as the row has only {}", source.name,
                         counted(static_cast<int64_t>(reader.written_fields()), "field"));
    const std::string text = reader.text_for(source.field, rules.leaf().scalar, source.name);
    const std::optional<MemberValue> value = rules.read(text);
    if (!value)
      throw reader.error("{} {}", source.name,
                         rules.complaint(text.empty() ? text : reader.fields()[source.field]));
    rows.push(source.column, *value, text);
  }
}

bool MemberColumns::read_plain(std::span<const std::string_view> fields, ir::Table& rows) {
  for (size_t i = 0; i < sources_.size(); ++i) {
    const Source& source = sources_[i];
    const ValueRules& rules = rules_[source.column];
    if (source.field >= fields.size() ||
        !parse_plain_value(fields[source.field], rules.leaf().scalar, row_[i]))
      return false;
    if (rules.takes_any_number()) continue;
    const std::optional<MemberValue> value = rules.read(fields[source.field]);
    if (!value || value->kind != MemberValue::Kind::Given) return false;
    row_[i] = value->cell;
  }
  for (size_t i = 0; i < sources_.size(); ++i) rows.columns[sources_[i].column].push(row_[i]);
  return true;
}

}  // namespace absim::readers
