#include "io/readers/hdf5_group.h"

#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {

using ir::Scalar;

Hdf5Group::Hdf5Group(const std::string& path, const std::vector<std::string>& usual)
    : file(results::Hdf5File::open(file_of(path))) {
  if (file.path() != path) group_ = path.substr(file.path().size() + 1);
  for (const std::string& group : usual) {
    if (group_.empty() && file.is_group(group)) group_ = group;
  }
  header_.path = file.path();
  if (!group_.empty() && !file.is_group(group_)) return;
  for (const std::string& name : file.children(group_ + "/.")) {
    if (!file.is_group(path_of(name)) && !file.shape(path_of(name)).empty())
      header_.names.push_back(name);
  }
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

ir::Column Hdf5Group::read_numbers(const std::string& name, int width, RowRange rows) const {
  ir::Column numbers = file.read(name, is_real(file.type(name)) ? Scalar::Float64 : Scalar::Long,
                                 rows.first, rows.count);
  if (numbers.width() != width)
    throw bad_file(file.path(), 0, "'{}' has {} in each row, not {}", name,
                   counted(numbers.width(), "number"), width);
  for (size_t i = 0, count = file.is_unsigned_long(name) ? numbers.rows() * width : 0; i < count;
       ++i) {
    if (numbers.get(i).integer < 0)
      throw bad_file(file.path(), 0,
                     "row {} of '{}' is {}, but a whole number must be below 2^63; ids this great "
                     "can be saved as text",
                     rows.first + i / width, name, static_cast<uint64_t>(numbers.get(i).integer));
  }
  return numbers;
}

ir::Column Hdf5Group::read(const std::string& dataset, Scalar type, RowRange rows) const {
  MemberRows table;
  table.rows.columns = {ir::Column(type, 1, rows.count)};
  read_field({dataset}, {dataset}, {ValueRules({.scalar = type}, {})}, rows, table);
  return std::move(table.rows.columns[0]);
}

std::vector<std::string> Hdf5Group::read_as_texts(const std::string& dataset, RowRange rows) const {
  const std::string name = path_of(dataset);
  if (file.is_text(name)) return file.read_texts(name, rows.first, rows.count);
  const ir::Column numbers = file.read(
      name, is_real(file.type(name)) ? Scalar::Float64 : Scalar::Long, rows.first, rows.count);
  const bool is_unsigned = file.is_unsigned_long(name);
  std::vector<std::string> texts;
  for (size_t i = 0; i < numbers.rows(); ++i) {
    const ir::Cell number = numbers.get(i * numbers.width());
    texts.push_back(is_unsigned ? std::to_string(static_cast<uint64_t>(number.integer))
                                : to_text(numbers.type(), number));
  }
  return texts;
}

std::vector<std::string> Hdf5Group::datasets_of(const ir::Type& type,
                                                const ir::Field& field) const {
  if (const std::optional<size_t> whole = header_.find(field.name)) return {header_.names[*whole]};
  std::vector<std::string> datasets;
  const int length = type.leaves[field.first_leaf].length;
  for (int i = 0; i < length * field.leaves && !field.is_scalar; ++i) {
    const ir::Leaf& leaf = type.leaves[field.first_leaf + i % field.leaves];
    const std::string name =
        leaf.is_array ? fmt::format("{}[{}]", leaf.path, i / field.leaves) : leaf.path;
    const std::optional<size_t> part = header_.find(name);
    if (part ? std::ssize(datasets) < i : !datasets.empty())
      throw bad_file(file.path(), 0, "only some of the numbers of '{}' have a dataset", field.name);
    if (part) datasets.push_back(header_.names[*part]);
  }
  return datasets;
}

void Hdf5Group::read_field(const ir::Field& field, const std::vector<std::string>& datasets,
                           const std::vector<ValueRules>& rules, RowRange rows,
                           MemberRows& table) const {
  const ValueRules& first = rules[field.first_leaf];
  const int in_row = first.leaf().length * field.leaves;
  const int width = in_row / static_cast<int>(datasets.size());
  for (size_t part = 0; part < datasets.size(); ++part) {
    const std::string name = path_of(datasets[part]);
    // The leaves of a field take the numbers of a row in turns.
    const auto take = [&](size_t i, const auto& given, const auto& text) {
      const size_t at = i / width * in_row + part + i % width;
      const int leaf = field.first_leaf + static_cast<int>(at % field.leaves);
      const std::optional<MemberValue> value = rules[leaf].read(given);
      if (!value)
        throw bad_file(file.path(), 0, "row {} of '{}' {}", rows.first + i / width, name,
                       rules[leaf].complaint(text()));
      table.set(leaf, at / field.leaves, *value,
                value->kind == MemberValue::Kind::Name ? text() : "");
    };

    if (file.is_text(name) && width == 1) {
      const std::vector<std::string> texts = file.read_texts(name, rows.first, rows.count);
      for (size_t i = 0; i < texts.size(); ++i) take(i, trim(texts[i]), [&] { return texts[i]; });
      continue;
    }
    ir::Column numbers = read_numbers(name, width, rows);
    if (field.leaves == 1 && width == in_row && numbers.type() == first.leaf().scalar &&
        first.takes_any_number() && (numbers.type() == Scalar::Long || first.keeps_nan())) {
      table.rows.columns[field.first_leaf] = std::move(numbers);
      continue;
    }
    for (size_t i = 0, count = numbers.rows() * width; i < count; ++i) {
      const auto text = [&] { return to_text(numbers.type(), numbers.get(i)); };
      is_real(numbers.type()) ? take(i, numbers.get(i).real(), text)
                              : take(i, numbers.get(i).integer, text);
    }
  }
}

}  // namespace absim::readers
