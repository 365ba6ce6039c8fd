#include "io/readers/table_file.h"

#include "io/results/hdf5_file.h"

namespace absim::readers {

TableFile::TableFile(const ir::Type& type) {
  for (const ir::Leaf& leaf : type.leaves) rows.columns.emplace_back(leaf.scalar, leaf.length);
}

bool may_have_entries(const ir::Type& type) {
  return type.kind == ir::Type::Kind::Agent && type.find_member(kEntryColumn) == nullptr;
}

std::string file_of(const std::string& path) {
  const std::string file = path.substr(0, path.rfind(":/"));
  return file != path && results::Hdf5File::is_one(file) ? file : path;
}

TableFile read_table(const InputFile& file, const ir::Type& type) {
  return results::Hdf5File::is_one(file_of(file.path)) ? read_hdf5_table(file, type)
                                                       : read_csv_table(file, type);
}

bool has_column(const ir::NamedTable& table, const ir::Leaf& leaf) {
  return !leaf.is_array && table.columns.contains(leaf.path) &&
         table.columns.at(leaf.path).type() == leaf.scalar;
}

TableFile read_named_table(const ir::NamedTable& table, const ir::Type& type) {
  TableFile file(type);
  for (size_t i = 0; i < type.leaves.size(); ++i) {
    if (has_column(table, type.leaves[i]))
      file.rows.columns[i] = table.columns.at(type.leaves[i].path);
  }
  file.rows.resize(table.rows());
  if (may_have_entries(type) && table.columns.contains(kEntryColumn))
    file.entries = cluster::from_bytes<int32_t>(table.columns.at(kEntryColumn).bytes());
  return file;
}

}  // namespace absim::readers
