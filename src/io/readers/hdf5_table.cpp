// Tables in HDF5 files, with one dataset for each member, as in a result file.
#include "io/readers/hdf5_group.h"
#include "io/readers/place_order.h"
#include "io/readers/table_file.h"
#include "support/error.h"

namespace absim::readers {

TableFile read_hdf5_table(const InputFile& file, const ir::Type& type,
                          const cluster::Communicator& ranks) {
  const Hdf5Group group(file.path, {"/final/" + type.name, "/" + type.name});
  TableFile table(type);
  std::vector<std::string> datasets;
  for (const ir::Field& field : fields_of(type)) {
    if (group.has(field.name) || !type.leaves[field.first_leaf].default_value) {
      datasets.push_back(field.name);
      continue;
    }
    for (int i = 0; i < field.leaves; ++i) table.absent.push_back(field.first_leaf + i);
  }
  if (datasets.empty()) datasets = datasets_for(type);
  const bool has_entries = may_have_entries(type) && group.has(kEntryColumn);
  if (has_entries) datasets.emplace_back(kEntryColumn);
  std::vector<std::string> keys;
  if (type.kind == ir::Type::Kind::Place) keys = group.datasets();
  std::erase_if(keys, [&](const std::string& name) { return !is_key_name(file, type, name); });
  datasets.insert(datasets.end(), keys.begin(), keys.end());

  const int64_t length = group.common_length(datasets);
  if (length > ir::kMostPlaces)
    throw bad_file(group.file.path(), 0, "a table has fewer than 2^31 rows, not {}", length);
  table.slices = cluster::even_slices(ranks, length);
  const RowRange own{table.slices.first(), table.slices.size()};
  table.rows = group.read_members(type, own);
  if (has_entries)
    table.entries =
        cluster::from_bytes<int32_t>(group.read(kEntryColumn, ir::Scalar::Int, 1, own).bytes());
  for (const std::string& name : keys)
    table.keys.push_back(
        {name, type.find_member(name) != nullptr, false, group.read_as_texts(name, own)});
  return table;
}

}  // namespace absim::readers
