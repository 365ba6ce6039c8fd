#include "io/readers/population_file.h"

#include <cmath>

#include "io/readers/vertex_numbering.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

double wrapped(const ir::Program& program, const ir::Bindings& bindings, int axis, double x) {
  const ir::Expr min = ir::number(program.real, bindings.space.min[axis]);
  const ir::Expr max = ir::number(program.real, bindings.space.max[axis]);
  if (x >= min->value.real() && x < max->value.real()) return x;
  const ir::Expr moved =
      min + make(ir::Op::Wraparound, {ir::number(program.real, x) - min, max - min});
  return select(less(moved, max), moved, min)->value.real();
}

void check_positions(const ir::Program& program, const ir::Bindings& bindings,
                     const ir::Population& population, const std::string& path, TableFile& file) {
  const ir::Space& space = bindings.space;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const bool is_bounded =
        !space.periodic && (space.kind == ir::Space::Kind::Grid ||
                            (space.kind == ir::Space::Kind::Graph && axis == 0));
    const double low =
        space.is_scaled ? ir::number(program.real, space.min[axis])->value.real() : 0;
    const double high = space.is_scaled ? ir::number(program.real, space.max[axis])->value.real()
                                        : space.size[axis];
    ir::Column& column = file.rows.columns[population.position + axis];
    for (size_t row = 0; row < column.rows(); ++row) {
      const double x = column.get(row).real();
      if (is_bounded ? !(x >= low && x < high) : !std::isfinite(x)) {
        throw file.error(
            path, row,
            fmt::format("'{}' is {}, but must be {}",
                        population.columns[population.position + axis].name, x,
                        is_bounded ? fmt::format("in [{}, {})", low, high) : "finite"));
      }
      if (space.periodic) column.set(row, ir::Cell::of_real(wrapped(program, bindings, axis, x)));
    }
  }
}

/// Collective. A file has the id of each reference's target, or -1.
void turn_ids_into_references(const ir::Program& program, const ir::Bindings& bindings,
                              const ir::Leaf& leaf, ir::Column& column, const std::string& path,
                              const TableFile& file, const cluster::Communicator& ranks) {
  const ir::Population& referent = program.populations[leaf.referent];
  const size_t count = column.rows() * column.width();
  // A result has the number of a vertex that has a name.
  using Called = ir::Vertices::Called;
  const Called called = referent.is_place() ? bindings.space.vertices.called : Called::ByNumber;
  const bool has_own_ids =
      called == Called::ById || (called == Called::ByName && ranks.any(!file.names.empty()));
  std::vector<std::string> texts;
  for (size_t i = 0; has_own_ids && i < count; ++i)
    texts.push_back(file.text_of_reference(column.get(i).integer));
  const std::vector<int32_t> numbers =
      has_own_ids ? VertexFinder(bindings.space.vertices, ranks).find(texts)
                  : std::vector<int32_t>();
  for (size_t i = 0; i < count; ++i) {
    const int64_t id = column.get(i).integer;
    const int64_t number = has_own_ids && id != -1 ? numbers[i] : id;
    if (id != -1 &&
        (number < 0 || number >= (referent.is_place() ? bindings.space.places() : INT64_MAX)))
      throw file.error(path, i / column.width(),
                       fmt::format("'{}' is {}, but must be the id of a {}, or -1 for none",
                                   leaf.path, file.text_of_reference(id), referent.name()));
    column.set(i, {number + 1});
  }
}

/// Rounding to single precision is what the user has asked for, but not to infinity, nor to another
/// place.
void require_fit_in_single(const ir::Bindings& bindings, const ir::Population& population,
                           int index, const std::string& path, const TableFile& file) {
  const ir::Column& column = file.rows.columns[index];
  const int axis = population.has_position() ? index - population.position : -1;
  const int numbered_axes =
      bindings.space.kind == ir::Space::Kind::Graph
          ? 1
          : (bindings.space.kind == ir::Space::Kind::Grid ? bindings.space.dimensions : 0);
  const bool names_place =
      axis >= 0 && axis < numbered_axes && !bindings.space.periodic && !bindings.space.is_scaled;
  for (size_t i = 0; i < column.rows() * column.width(); ++i) {
    const double x = column.get(i).real();
    const bool is_lost = names_place ? x >= ir::kExactInSingle && x < bindings.space.size[axis]
                                     : std::isfinite(x) && std::isinf(static_cast<float>(x));
    if (!is_lost) continue;
    throw bad_file(path, file.lines.empty() ? 0 : file.lines[i / column.width()],
                   "'{}' is {}, which single precision cannot hold; use 'precision = \"double\"'",
                   population.columns[index].name, x);
  }
}

}  // namespace

TableFile read_population(const ir::Program& program, const ir::Bindings& bindings, int population,
                          const InputFile& input, const cluster::Communicator& ranks) {
  const ir::Type& type = *program.populations[population].type;
  return bindings.read.tables.contains(input.path)
             ? read_named_table(bindings.read.tables.at(input.path), type, ranks)
             : read_table(input, type, ranks);
}

void make_storable(const ir::Program& program, const ir::Bindings& bindings, int population,
                   const std::string& path, TableFile& file, const cluster::Communicator& ranks) {
  const ir::Population& loaded = program.populations[population];
  file.fill_in_defaults(*loaded.type, bindings);
  file.rows.columns.resize(loaded.declared);
  for (int index = 0; index < loaded.declared; ++index) {
    ir::Column& column = file.rows.columns[index];
    if (loaded.type->leaves[index].is_identity) column.fill({-1});
    if (const ir::Leaf& leaf = loaded.type->leaves[index];
        leaf.referent >= 0 && std::ranges::count(file.absent, index) == 0)
      turn_ids_into_references(program, bindings, leaf, column, path, file, ranks);
    if (!is_real(column.type())) continue;
    if (program.real == ir::Scalar::Float32)
      require_fit_in_single(bindings, loaded, index, path, file);
    column = column.converted(program.real);
  }
  if (loaded.has_position()) check_positions(program, bindings, loaded, path, file);
}

}  // namespace absim::readers
