#include "io/results/result_file.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "cluster/graph_slices.h"
#include "cluster/route.h"
#include "io/results/references.h"
#include "io/results/saved_graph.h"
#include "support/error.h"

namespace absim::results {
namespace {

using ir::Column;

/// The sign and payload of a NaN differ between devices.
void make_nans_alike(Column& column) {
  const size_t count = is_real(column.type()) ? column.rows() * column.width() : 0;
  for (size_t i = 0; i < count; ++i) {
    if (std::isnan(column.get(i).real())) column.set(i, ir::Cell::of_real(NAN));
  }
}

/// A series of whole numbers takes 64 bits only if one of its values needs them.
Column narrowest(Column values) {
  if (values.type() != ir::Scalar::Long) return values;
  Column narrow = values.converted(ir::Scalar::Int);
  return std::ranges::equal(narrow.converted(ir::Scalar::Long).bytes(), values.bytes()) ? narrow
                                                                                        : values;
}

}  // namespace

Column interleaved(std::span<Column> leaves) {
  if (leaves.size() == 1) return std::exchange(leaves[0], Column());
  Column all(leaves[0].type(), leaves[0].width() * static_cast<int>(leaves.size()),
             leaves[0].rows());
  for (size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const Column part = std::exchange(leaves[leaf], Column());
    const size_t count = part.rows() * part.width();
    for (size_t i = 0; i < count; ++i) all.set(i * leaves.size() + leaf, part.get(i));
  }
  return all;
}

ResultFile::ResultFile(const std::string& path, const ir::Program& program,
                       const ir::Bindings& bindings, const cluster::Communicator& ranks,
                       int compression)
    : program_(program),
      bindings_(bindings),
      ranks_(ranks),
      file_(Hdf5File::create(path, ranks, compression)) {
  file_.set_attribute("/", "format_version", kFormatVersion);
}

void ResultFile::write_snapshot(int32_t timestep, const Collect& collect) {
  write_state(fmt::format("/snapshots/{}", timestep), collect);
  file_.flush();
}

void ResultFile::write_final(const Collect& collect) {
  write_state("/final", collect);
  for (const ir::Population& population : program_.populations) {
    if (population.is_place() && bindings_.space.vertices.called == ir::Vertices::Called::ByName)
      file_.write_texts("/final/" + population.name() + "/_name", bindings_.space.vertices.names);
  }
  for (const auto& [table, names] : bindings_.read.names) file_.write_text("/map/" + table, names);
  for (const std::string& table : bindings_.read.map_tables) {
    for (const auto& [name, column] : bindings_.read.tables.at(table).columns)
      write_whole("/map/" + table + "/" + name, column);
  }
}

void ResultFile::write_owners(const std::string& state, const Collect& owners) {
  for (int index = 0; index < std::ssize(program_.populations); ++index) {
    const cluster::Slice slice = owners(index);
    file_.write("/run/owners" + state + "/" + program_.populations[index].name(),
                slice.rows.columns[1], {slice.offset, slice.total});
  }
}

void ResultFile::write_state(const std::string& group, const Collect& collect) {
  file_.make_group(group);
  const ir::Space& space = bindings_.space;
  for (int index = 0; index < std::ssize(program_.populations); ++index) {
    const ir::Population& population = program_.populations[index];
    const std::string name = group + "/" + population.name();
    cluster::Slice slice = collect(index);
    Column ids = std::exchange(slice.rows.columns[0], Column());
    if (population.is_place()) ids = cluster::ids_of(ranks_, space.vertices, std::move(ids));
    file_.write(name + "/_id", std::exchange(ids, Column()), {slice.offset, slice.total});
    note_shape(name, population);
    write_fields(file_, name, *population.type, slice, population.is_place() ? 1 : 0);
  }
}

void ResultFile::note_shape(const std::string& group, const ir::Population& population) {
  const ir::Space& space = bindings_.space;
  if (!population.is_place() || space.kind != ir::Space::Kind::Grid) return;
  file_.set_attribute(
      group, "shape",
      std::vector<int64_t>(space.size.rend() - space.dimensions, space.size.rend()));
  if (!space.is_scaled) return;
  const auto along_axes = [&](const std::array<double, 3>& all) {
    return std::vector(all.begin(), all.begin() + space.dimensions);
  };
  file_.set_attribute(group, "origin", along_axes(space.min));
  file_.set_attribute(group, "cell_size", along_axes(space.cell));
}

void ResultFile::copy_snapshots(const std::string& path) {
  const Hdf5File source = Hdf5File::open(path);
  for (const std::string& timestep : source.children("/snapshots")) {
    for (const ir::Population& population : program_.populations) {
      const std::string group = fmt::format("/snapshots/{}/{}", timestep, population.name());
      const int64_t total = source.rows(group + "/_id");
      const auto [first, end] = cluster::even_share(ranks_, total);
      std::vector<ir::Field> fields = fields_of(*population.type);
      fields.push_back({"_id"});
      for (const ir::Field& field : fields) {
        const std::string name = group + "/" + field.name;
        file_.write(name, source.read(name, source.type(name), first, end - first),
                    {first, total, !field.is_scalar});
      }
      note_shape(group, population);
    }
  }
}

void write_fields(Hdf5File& file, const std::string& group, const ir::Type& type,
                  cluster::Slice& slice, int first) {
  for (const ir::Field& field : fields_of(type)) {
    Column column =
        interleaved(std::span(slice.rows.columns).subspan(first + field.first_leaf, field.leaves));
    make_nans_alike(column);
    file.write(group + "/" + field.name, column, {slice.offset, slice.total, !field.is_scalar});
  }
}

void ResultFile::write_whole(const std::string& name, const Column& column) {
  file_.write(name, ranks_.is_root() ? column : Column(column.type(), column.width()),
              {0, static_cast<int64_t>(column.rows()), column.width() > 1});
}

void ResultFile::write_series(const std::string& name, const ir::Table& rows) {
  Column values = rows.columns[1];
  make_nans_alike(values);
  values = narrowest(std::move(values));
  write_whole("/series/" + name, values);
  write_whole("/series_steps/" + name, rows.columns[0]);
}

int64_t ResultFile::write_records(const ir::RecordStream& stream, ir::Table rows, int64_t before,
                                  int64_t total) {
  cluster::Slice slice = cluster::sorted_by_id(ranks_, std::move(rows));
  slice.offset += before;
  const int64_t length = std::exchange(slice.total, total);
  turn_references_into_ids(*stream.type, std::span(slice.rows.columns).subspan(1), program_,
                           bindings_, ranks_);
  file_.make_group("/records/" + stream.name);
  write_fields(file_, "/records/" + stream.name, *stream.type, slice, 1);
  return length;
}

void ResultFile::write_run(const RunRecord& run) {
  file_.make_group("/run");
  write_graph_sample(file_, bindings_.space, ranks_);
  for (const auto& [name, value] : run.attributes) file_.set_attribute("/run", name, value);
  for (const auto& [name, text] : run.texts) file_.write_text("/run/" + name, text);
  const auto write_per_rank = [&](const std::string& path, double value) {
    Column column(ir::Scalar::Float64);
    column.push(ir::Cell::of_real(value));
    file_.write(path, column, {ranks_.rank(), ranks_.size()});
  };
  for (const auto& [name, value] : run.metrics) write_per_rank("/run/per_rank/" + name, value);
  for (const auto& [name, value] : run.step_seconds)
    write_per_rank("/run/step_seconds/" + name, value);
}

std::string keep_as_backup(const std::string& path, const std::vector<std::string>& endings) {
  namespace fs = std::filesystem;
  std::error_code error;
  std::string backup;
  const auto is_taken = [&](const std::string& ending) {
    return fs::exists(backup + ending, error);
  };
  // A run that is under way has no file of its name yet, only a lock.
  for (int number = 1;
       backup.empty() || is_taken(".lock") || std::ranges::any_of(endings, is_taken); ++number) {
    backup = fs::path(path).replace_extension(
        fmt::format(".{}{}", number, fs::path(path).extension().string()));
  }
  for (const std::string& ending : endings) {
    if (fs::exists(path + ending, error)) fs::rename(path + ending, backup + ending, error);
    if (error)
      throw bad_file(path, 0, "cannot keep the earlier result as {}: {}", backup, error.message());
  }
  return backup;
}

}  // namespace absim::results
