#include "inputs/table_file.h"

#include <algorithm>

#include "inputs/delimited.h"
#include "inputs/text_value.h"
#include "results/hdf5_file.h"
#include "support/strings.h"

namespace absim::inputs {
namespace {

using ir::Scalar;

const std::string kEntry = "timestep";

TableFile empty_file(const ir::Type& type) {
  TableFile file;
  for (const ir::Leaf& leaf : type.leaves) file.rows.columns.emplace_back(leaf.scalar, leaf.length);
  return file;
}

bool may_have_entries(const ir::Type& type) {
  return type.kind == ir::Type::Kind::Agent && type.find_member(kEntry) == nullptr;
}

/// "pos.x", "pos_x" and "Pos X" are one name, and so are "next[0]" and "next_0".
std::string normalised(std::string_view name) {
  std::string result = lower_case(name);
  std::erase(result, ']');
  std::ranges::replace_if(
      result, [](char c) { return c == '.' || c == '[' || c == ' '; }, '_');
  return result;
}

std::optional<size_t> find_column(const DelimitedReader& header, const std::string& name) {
  const std::vector<std::string>& names = header.fields();
  for (const bool exactly : {true, false}) {
    const auto matches = [&](const std::string& other) {
      return exactly ? other == name : normalised(other) == normalised(name);
    };
    const auto count = std::ranges::count_if(names, matches);
    if (count > 1) throw header.error("there are {} columns named '{}'", count, name);
    if (count == 1) return std::ranges::find_if(names, matches) - names.begin();
  }
  return std::nullopt;
}

struct Source {
  int leaf;
  size_t field;
  std::string what;
};

std::vector<Source> match_columns(const DelimitedReader& header, const ir::Type& type) {
  std::vector<Source> sources;
  for (const ir::Field& member : fields_of(type)) {
    for (int index = member.first_leaf; index < member.first_leaf + member.leaves; ++index) {
      const ir::Leaf& leaf = type.leaves[index];
      for (int i = 0; i < leaf.length; ++i) {
        const std::string name = leaf.is_array ? fmt::format("{}[{}]", leaf.path, i) : leaf.path;
        const std::optional<size_t> field = find_column(header, name);
        if (!field) {
          throw header.error("the header has no column '{}', which {} needs; it has {}", name,
                             type.name, excerpt(join(header.fields(), ", ")));
        }
        sources.push_back({index, *field, "'" + name + "'"});
      }
    }
  }
  return sources;
}

/// Of the first rows, the one that names the most members, in the fewest words, is the header.
void skip_titles(DelimitedReader& reader, const ir::Type& type) {
  const auto names_member = [&](const std::string& field) {
    return std::ranges::any_of(type.leaves, [&](const ir::Leaf& leaf) {
      return normalised(field) == normalised(leaf.is_array ? leaf.path + "_0" : leaf.path);
    });
  };
  DelimitedReader ahead = reader;
  std::pair<ptrdiff_t, ptrdiff_t> best = {1, PTRDIFF_MIN};
  for (int row = 0; row <= kMostTitleRows && !parse_real(ahead.fields().front()); ++row) {
    const std::pair fit(std::ranges::count_if(ahead.fields(), names_member),
                        -std::ssize(ahead.fields()));
    if (fit > best) reader = ahead;
    best = std::max(best, fit);
    const bool is_whole = fit.first >= std::ssize(fields_of(type)) && !ahead.is_between_blanks();
    if (is_whole || !ahead.next_after_title()) return;
  }
}

TableFile read_csv(const std::string& path, const ir::Type& type) {
  const std::string text = read_text_file(path);
  DelimitedReader reader(path, text);
  if (!reader.next())
    throw bad_file(path, 0, "the file is empty; it needs a header that names the columns");
  skip_titles(reader, type);
  const std::vector<Source> sources = match_columns(reader, type);
  const std::optional<size_t> entry =
      may_have_entries(type) ? find_column(reader, kEntry) : std::nullopt;
  const size_t columns = reader.fields().size();

  TableFile file = empty_file(type);
  while (reader.next()) {
    if (reader.fields().size() > columns) {
      throw reader.error("this row has {} fields, but the header has {}", reader.fields().size(),
                         columns);
    }
    for (const Source& source : sources) {
      ir::Column& column = file.rows.columns[source.leaf];
      column.push(reader.value(source.field, column.type(), source.what));
    }
    if (entry)
      file.entries.push_back(
          static_cast<int32_t>(reader.value(*entry, Scalar::Int, "'timestep'").integer));
    file.lines.push_back(reader.line());
  }
  file.rows.resize(file.lines.size());
  return file;
}

/// A dataset of `width` numbers in each row, converted to `type` without loss.
ir::Column read_dataset(const results::Hdf5File& file, const std::string& name, Scalar type,
                        int width) {
  if (!file.has(name)) throw bad_file(file.path(), 0, "there is no dataset '{}'", name);
  const ir::Column numbers = file.read(name, Scalar::Float64);
  if (numbers.width() != width) {
    throw bad_file(file.path(), 0, "'{}' has {} in each row, not {}", name,
                   counted(numbers.width(), "number"), width);
  }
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

TableFile read_hdf5(const std::string& path, std::string group, const ir::Type& type) {
  const results::Hdf5File source = results::Hdf5File::open(path);
  for (const std::string& usual : {"/final/" + type.name, "/" + type.name}) {
    if (group.empty() && source.has(usual)) group = usual;
  }
  TableFile file = empty_file(type);
  std::optional<size_t> rows;
  const auto read = [&](const std::string& name, Scalar scalar, int width) {
    ir::Column column = read_dataset(source, group + "/" + name, scalar, width);
    if (rows && *rows != column.rows()) {
      throw bad_file(path, 0, "'{}/{}' has {} rows, but the datasets before it have {}", group,
                     name, column.rows(), *rows);
    }
    rows = column.rows();
    return column;
  };
  for (const ir::Field& field : fields_of(type)) {
    const ir::Leaf& leaf = type.leaves[field.first_leaf];
    const ir::Column column = read(field.name, leaf.scalar, leaf.length * field.leaves);
    for (size_t i = 0; i < column.rows() * column.width(); ++i) {
      file.rows.columns[field.first_leaf + i % field.leaves].push(column.get(i));
    }
  }
  if (may_have_entries(type) && source.has(group + "/" + kEntry)) {
    const ir::Column column = read(kEntry, Scalar::Int, 1);
    for (size_t i = 0; i < column.rows(); ++i)
      file.entries.push_back(static_cast<int32_t>(column.get(i).integer));
  }
  file.rows.resize(rows.value_or(0));
  return file;
}

}  // namespace

std::string file_of(const std::string& path) {
  const std::string file = path.substr(0, path.rfind(":/"));
  return file != path && results::Hdf5File::is_one(file) ? file : path;
}

TableFile read_table(const std::string& path, const ir::Type& type) {
  const std::string file = file_of(path);
  if (!results::Hdf5File::is_one(file)) return read_csv(path, type);
  return read_hdf5(file, file == path ? "" : path.substr(file.size() + 1), type);
}

bool has_column(const ir::Sheet& sheet, const ir::Leaf& leaf) {
  return !leaf.is_array && sheet.columns.contains(leaf.path) &&
         sheet.columns.at(leaf.path).type() == leaf.scalar;
}

TableFile read_sheet(const ir::Sheet& sheet, const ir::Type& type) {
  TableFile file = empty_file(type);
  for (size_t i = 0; i < type.leaves.size(); ++i) {
    if (has_column(sheet, type.leaves[i]))
      file.rows.columns[i] = sheet.columns.at(type.leaves[i].path);
  }
  file.rows.resize(sheet.rows());
  if (may_have_entries(type) && sheet.columns.contains(kEntry))
    file.entries = cluster::from_bytes<int32_t>(sheet.columns.at(kEntry).bytes());
  return file;
}

}  // namespace absim::inputs
