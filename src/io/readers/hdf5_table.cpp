// Tables in HDF5 files, with one dataset for each member, as in a result file.

#include "io/readers/place_order.h"
#include "io/readers/table_file.h"
#include "io/readers/text_value.h"
#include "io/results/hdf5_file.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

using ir::Scalar;

/// A dataset of `width` numbers in each row, converted to `type` without loss.
ir::Column read_dataset(const results::Hdf5File& file, const std::string& name, Scalar type,
                        int width) {
  if (!file.has(name)) throw bad_file(file.path(), 0, "there is no dataset '{}'", name);
  const bool are_longs = type == Scalar::Long && !is_real(file.type(name));
  ir::Column numbers = file.read(name, are_longs ? Scalar::Long : Scalar::Float64);
  if (numbers.width() != width) {
    throw bad_file(file.path(), 0, "'{}' has {} in each row, not {}", name,
                   counted(numbers.width(), "number"), width);
  }
  if (are_longs) return numbers;
  ir::Column column(type, width, numbers.rows());
  for (size_t i = 0; i < numbers.rows() * width; ++i) {
    const std::optional<ir::Cell> value = value_of(numbers.get(i).real(), type);
    if (!value) {
      throw bad_file(file.path(), 0, "row {} of '{}' must be {}, not {}", i / width, name,
                     expectation(type), numbers.get(i).real());
    }
    column.set(i, *value);
  }
  return column;
}

std::vector<std::string> read_as_texts(const results::Hdf5File& file, const std::string& name) {
  if (file.is_text(name)) return file.read_texts(name);
  const ir::Column numbers =
      file.read(name, is_real(file.type(name)) ? Scalar::Float64 : Scalar::Long);
  std::vector<std::string> texts;
  for (size_t i = 0; i < numbers.rows(); ++i)
    texts.push_back(to_text(numbers.type(), numbers.get(i * numbers.width())));
  return texts;
}

}  // namespace

TableFile read_hdf5_table(const InputFile& file, const ir::Type& type) {
  const std::string path = file_of(file.path);
  std::string group = path == file.path ? "" : file.path.substr(path.size() + 1);
  const results::Hdf5File source = results::Hdf5File::open(path);
  for (const std::string& usual : {"/final/" + type.name, "/" + type.name}) {
    if (group.empty() && source.has(usual)) group = usual;
  }

  TableFile table(type);
  std::optional<size_t> rows;
  const auto require_length = [&](const std::string& name, size_t length) {
    if (rows && *rows != length) {
      throw bad_file(path, 0, "'{}/{}' has {} rows, but the datasets before it have {}", group,
                     name, length, *rows);
    }
    rows = length;
  };
  const auto read = [&](const std::string& name, Scalar scalar, int width) {
    ir::Column column = read_dataset(source, group + "/" + name, scalar, width);
    require_length(name, column.rows());
    return column;
  };
  for (const ir::Field& field : fields_of(type)) {
    const ir::Leaf& leaf = type.leaves[field.first_leaf];
    const ir::Column column = read(field.name, leaf.scalar, leaf.length * field.leaves);
    for (size_t i = 0; i < column.rows() * column.width(); ++i) {
      table.rows.columns[field.first_leaf + i % field.leaves].push(column.get(i));
    }
  }
  if (may_have_entries(type) && source.has(group + "/" + kEntryColumn))
    table.entries = cluster::from_bytes<int32_t>(read(kEntryColumn, Scalar::Int, 1).bytes());
  table.rows.resize(rows.value_or(0));

  if (type.kind != ir::Type::Kind::Place) return table;
  for (const std::string& dataset : source.datasets(group.empty() ? "/." : group)) {
    const std::string name = dataset.substr(dataset.rfind('/') + 1);
    if (!is_key_name(file, type, name) || !source.has(group + "/" + name)) continue;
    table.keys.push_back({name, type.find_member(name) != nullptr, false,
                          read_as_texts(source, group + "/" + name)});
    require_length(name, table.keys.back().values.size());
  }
  return table;
}

}  // namespace absim::readers
