#include "io/readers/table_file.h"

#include <filesystem>

#include "io/readers/input_cache.h"
#include "io/results/hdf5_file.h"
#include "support/format.h"
#include "support/large_vector.h"

namespace absim::readers {

MemberRows::MemberRows(const ir::Type& type) {
  for (const ir::Leaf& leaf : type.leaves) rows.columns.emplace_back(leaf.scalar, leaf.length);
}

void MemberRows::set(int leaf, size_t index, const MemberValue& value, std::string_view text) {
  const bool is_name = value.kind == MemberValue::Kind::Name;
  rows.columns[leaf].set(index, is_name ? ir::Cell{kFirstName + std::ssize(names)} : value.cell);
  if (is_name) names.emplace_back(text);
  if (value.kind == MemberValue::Kind::Default) gaps.emplace_back(leaf, index);
}

void MemberRows::push(int leaf, const MemberValue& value, std::string_view text) {
  ir::Column& column = rows.columns[leaf];
  column.push({});
  set(leaf, column.bytes().size() / size_of(column.type()) - 1, value, text);
}

std::string MemberRows::text_of_reference(int64_t held) const {
  return held < kFirstName + std::ssize(names) ? names[held - kFirstName] : std::to_string(held);
}

void TableFile::fill_in_defaults(const ir::Type& type, const ir::Bindings& bindings) {
  for (const int leaf : absent)
    rows.columns[leaf] = default_column(type.leaves[leaf], bindings, rows.columns[leaf].rows());
  for (const auto& [leaf, index] : gaps)
    rows.columns[leaf].set(index, bindings.value_of(type.leaves[leaf].default_value));
}

Error TableFile::error(const std::string& path, size_t row, const std::string& text) const {
  return lines.empty() ? bad_file(path, 0, "in row {}, {}", slices.first() + row, text)
                       : bad_file(path, lines[row], "{}", text);
}

ir::Column default_column(const ir::Leaf& leaf, const ir::Bindings& bindings, size_t rows) {
  ir::Column column(leaf.scalar, leaf.length, rows);
  column.fill(leaf.is_identity ? ir::Cell{-1} : bindings.value_of(leaf.default_value));
  return column;
}

bool may_have_entries(const ir::Type& type) {
  return type.kind == ir::Type::Kind::Agent && type.find_member(kEntryColumn) == nullptr;
}

std::string file_of(const std::string& path) {
  const std::string file = path.substr(0, path.rfind(":/"));
  std::error_code absent;
  return file != path && std::filesystem::is_regular_file(file, absent) ? file : path;
}

// Looking into a pipe would use up its first bytes.
bool is_hdf5(const std::string& path) {
  std::error_code absent;
  return std::filesystem::is_regular_file(file_of(path), absent) &&
         results::Hdf5File::is_one(file_of(path));
}

TableFile read_table(const InputFile& file, const ir::Type& type,
                     const cluster::Communicator& ranks) {
  const auto read = [&] {
    return is_hdf5(file.path) ? read_hdf5_table(file, type, ranks)
                              : read_csv_table(file, type, ranks);
  };
  return cached<TableFile>(file.cache, ranks,
                           fmt::format("{} as {} on {}", file.name, type.name, ranks.size()),
                           fmt::format("{} {}", file.path, type.size()), read);
}

bool has_column(const ir::NamedTable& table, const ir::Leaf& leaf) {
  return !leaf.is_array && table.columns.contains(leaf.path) &&
         table.columns.at(leaf.path).type() == leaf.scalar;
}

TableFile read_named_table(const ir::NamedTable& table, const ir::Type& type,
                           const cluster::Communicator& ranks) {
  TableFile file(type);
  file.slices = cluster::even_slices(ranks, table.rows());
  const std::vector<int32_t> own = numbers_from(file.slices.first(), file.slices.size());
  for (size_t i = 0; i < type.leaves.size(); ++i) {
    if (has_column(table, type.leaves[i])) {
      file.rows.columns[i] = table.columns.at(type.leaves[i].path).gather(own);
    } else if (type.leaves[i].default_value) {
      file.absent.push_back(static_cast<int>(i));
    }
  }
  file.rows.resize(own.size());
  if (may_have_entries(type) && table.columns.contains(kEntryColumn))
    file.entries = cluster::from_bytes<int32_t>(table.columns.at(kEntryColumn).gather(own).bytes());
  return file;
}

}  // namespace absim::readers
