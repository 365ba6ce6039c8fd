// Tables in HDF5 files, with one dataset for each member, as in a result file.
#include "io/readers/hdf5_group.h"
#include "io/readers/id_column.h"
#include "io/readers/place_order.h"
#include "io/readers/table_file.h"
#include "support/error.h"

namespace absim::readers {

TableFile read_hdf5_table(const InputFile& file, const ir::Type& type,
                          const cluster::Communicator& ranks) {
  const Hdf5Group group(file.path, {"/final/" + type.name, "/" + type.name});
  TableFile table(type);
  table.is_result = group.file.has_attribute("/", "format_version");
  const std::vector<ir::Field> fields = fields_of(type);
  std::vector<std::vector<std::string>> of_fields;
  std::vector<std::string> datasets;
  for (const ir::Field& field : fields)
    std::ranges::copy(of_fields.emplace_back(group.datasets_of(type, field)),
                      std::back_inserter(datasets));
  for (size_t i = 0; i < fields.size(); ++i) {
    if (!of_fields[i].empty()) continue;
    // A file that has none of the members is likelier a mistake than a list of defaults.
    if (datasets.empty() || !type.leaves[fields[i].first_leaf].default_value)
      throw bad_file(group.file.path(), 0, "there is no dataset '{}', which {} needs; there are {}",
                     group.path_of(fields[i].name), type.name,
                     excerpt(join(group.header().names, ", ")));
    for (int leaf = 0; leaf < fields[i].leaves; ++leaf)
      table.absent.push_back(fields[i].first_leaf + leaf);
  }
  const bool has_entries = may_have_entries(type) && group.has(kEntryColumn);
  if (has_entries) datasets.emplace_back(kEntryColumn);
  std::vector<std::string> keys;
  if (type.kind == ir::Type::Kind::Place) keys = group.header().names;
  std::erase_if(keys, [&](const std::string& name) { return !is_key_name(file, type, name); });
  if (file.needs_ids && type.kind == ir::Type::Kind::Agent) {
    if (const std::optional<size_t> id = find_id_column(file, type, group.header().names))
      keys = {group.header().names[*id]};
  }
  datasets.insert(datasets.end(), keys.begin(), keys.end());

  const int64_t length = group.common_length(datasets);
  if (length > ir::kMostPlaces)
    throw bad_file(group.file.path(), 0, "a table has fewer than 2^31 rows, not {}", length);
  table.slices = cluster::even_slices(ranks, length);
  const RowRange own{table.slices.first(), table.slices.size()};
  std::vector<ValueRules> rules = ValueRules::of_table(type, file);
  for (ValueRules& each : rules) {
    if (table.is_result) each.take_verbatim();
  }
  table.rows.resize(own.count);
  for (size_t i = 0; i < fields.size(); ++i) {
    if (!of_fields[i].empty()) group.read_field(fields[i], of_fields[i], rules, own, table);
  }
  if (has_entries)
    table.entries =
        cluster::from_bytes<int32_t>(group.read(kEntryColumn, ir::Scalar::Int, own).bytes());
  for (const std::string& name : keys)
    table.keys.push_back(
        {name, type.find_member(name) != nullptr, false, group.read_as_texts(name, own)});
  return table;
}

}  // namespace absim::readers
