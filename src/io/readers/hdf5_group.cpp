#include "io/readers/hdf5_group.h"

#include "io/readers/table_file.h"
#include "io/readers/text_value.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {

using ir::Scalar;

Hdf5Group::Hdf5Group(const std::string& path, const std::vector<std::string>& usual)
    : file(results::Hdf5File::open(file_of(path))) {
  if (file.path() != path) group_ = path.substr(file.path().size() + 1);
  for (const std::string& group : usual) {
    if (group_.empty() && file.has(group)) group_ = group;
  }
}

std::vector<std::string> Hdf5Group::datasets() const {
  std::vector<std::string> names;
  for (const std::string& dataset : file.datasets(group_.empty() ? "/." : group_)) {
    const std::string name = dataset.substr(dataset.rfind('/') + 1);
    if (has(name)) names.push_back(name);
  }
  return names;
}

int64_t Hdf5Group::common_length(const std::vector<std::string>& datasets) const {
  int64_t length = -1;
  for (const std::string& dataset : datasets) {
    if (!has(dataset)) throw bad_file(file.path(), 0, "there is no dataset '{}'", path_of(dataset));
    const int64_t rows = file.rows(path_of(dataset));
    if (length >= 0 && rows != length)
      throw bad_file(file.path(), 0, "'{}' has {} rows, but the datasets before it have {}",
                     path_of(dataset), rows, length);
    length = rows;
  }
  return std::max<int64_t>(length, 0);
}

ir::Column Hdf5Group::read(const std::string& dataset, Scalar type, int width,
                           RowRange rows) const {
  const std::string name = path_of(dataset);
  const Scalar stored = file.type(name);
  const bool is_exact = type == Scalar::Float64 || (type == Scalar::Long && !is_real(stored));
  ir::Column numbers = file.read(name, is_exact ? type : Scalar::Float64, rows.first, rows.count);
  if (numbers.width() != width)
    throw bad_file(file.path(), 0, "'{}' has {} in each row, not {}", name,
                   counted(numbers.width(), "number"), width);
  if (is_exact) return numbers;
  ir::Column column(type, width, numbers.rows());
  for (size_t i = 0; i < numbers.rows() * width; ++i) {
    const std::optional<ir::Cell> value = value_of(numbers.get(i).real(), type);
    if (!value) {
      throw bad_file(file.path(), 0, "row {} of '{}' must be {}, not {}", rows.first + i / width,
                     name, expectation(type), numbers.get(i).real());
    }
    column.set(i, *value);
  }
  return column;
}

std::vector<std::string> Hdf5Group::read_as_texts(const std::string& dataset, RowRange rows) const {
  const std::string name = path_of(dataset);
  if (file.is_text(name)) return file.read_texts(name, rows.first, rows.count);
  const ir::Column numbers = file.read(
      name, is_real(file.type(name)) ? Scalar::Float64 : Scalar::Long, rows.first, rows.count);
  std::vector<std::string> texts;
  for (size_t i = 0; i < numbers.rows(); ++i)
    texts.push_back(to_text(numbers.type(), numbers.get(i * numbers.width())));
  return texts;
}

ir::Table Hdf5Group::read_members(const ir::Type& type, RowRange rows) const {
  ir::Table table = TableFile(type).rows;
  for (const ir::Field& field : fields_of(type)) {
    const ir::Leaf& leaf = type.leaves[field.first_leaf];
    if (leaf.default_value && !has(field.name)) continue;
    ir::Column column = read(field.name, leaf.scalar, leaf.length * field.leaves, rows);
    if (field.leaves == 1) {
      table.columns[field.first_leaf] = std::move(column);
      continue;
    }
    for (size_t i = 0; i < column.rows() * column.width(); ++i)
      table.columns[field.first_leaf + i % field.leaves].push(column.get(i));
  }
  table.resize(rows.count);
  return table;
}

std::vector<std::string> datasets_for(const ir::Type& type) {
  std::vector<std::string> names;
  for (const ir::Field& field : fields_of(type)) names.push_back(field.name);
  return names;
}

}  // namespace absim::readers
