#include "engine/loading.h"

#include <cmath>

#include "inputs/place_order.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::engine {
namespace {

double wrapped(const ir::Model& model, int axis, double x) {
  const ir::Expr min = ir::number(model.real, model.space.min[axis]);
  const ir::Expr max = ir::number(model.real, model.space.max[axis]);
  if (x >= min->value.real() && x < max->value.real()) return x;
  const ir::Expr moved =
      min + make(ir::Op::Wraparound, {ir::number(model.real, x) - min, max - min});
  return select(less(moved, max), moved, min)->value.real();
}

void check_positions(const ir::Model& model, const ir::Population& population,
                     const std::string& path, inputs::TableFile& file) {
  const ir::Space& space = model.space;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const bool is_bounded =
        !space.periodic && (space.kind == ir::Space::Kind::Grid ||
                            (space.kind == ir::Space::Kind::Graph && axis == 0));
    ir::Column& column = file.rows.columns[population.position + axis];
    for (size_t row = 0; row < column.rows(); ++row) {
      const double x = column.get(row).real();
      if (is_bounded ? !(x >= 0 && x < space.size[axis]) : !std::isfinite(x)) {
        throw bad_file(path, file.lines.empty() ? 0 : file.lines[row],
                       "{}'{}' is {}, but must be {}",
                       file.lines.empty() ? fmt::format("in row {}, ", row) : "",
                       population.columns[population.position + axis].name, x,
                       is_bounded ? fmt::format("in [0, {})", space.size[axis]) : "finite");
      }
      if (space.periodic) column.set(row, ir::Cell::of_real(wrapped(model, axis, x)));
    }
  }
}

/// Rounding to single precision is what the user has asked for, but not to infinity, nor to another
/// place.
void require_fit_in_single(const ir::Model& model, const ir::Population& population, int index,
                           const std::string& path, const inputs::TableFile& file) {
  const ir::Column& column = file.rows.columns[index];
  const int axis = population.has_position() ? index - population.position : -1;
  const int numbered_axes =
      model.space.kind == ir::Space::Kind::Graph
          ? 1
          : (model.space.kind == ir::Space::Kind::Grid ? model.space.dimensions : 0);
  const bool names_place = axis >= 0 && axis < numbered_axes && !model.space.periodic;
  for (size_t i = 0; i < column.rows() * column.width(); ++i) {
    const double x = column.get(i).real();
    const bool is_lost = names_place ? x >= ir::kExactInSingle && x < model.space.size[axis]
                                     : std::isfinite(x) && std::isinf(static_cast<float>(x));
    if (!is_lost) continue;
    throw bad_file(path, file.lines.empty() ? 0 : file.lines[i / column.width()],
                   "'{}' is {}, which single precision cannot hold; use 'precision = \"double\"'",
                   population.columns[index].name, x);
  }
}

}  // namespace

inputs::TableFile load_rows(const ir::Model& model, int population,
                            const inputs::InputFile& input) {
  const ir::Population& loaded = model.populations[population];
  const std::string& path = input.path;
  inputs::TableFile file = model.sheets.contains(path)
                               ? inputs::read_sheet(model.sheets.at(path), *loaded.type)
                               : inputs::read_table(input, *loaded.type);
  const std::vector<int32_t> order =
      loaded.is_place() ? inputs::rows_of_places(input, file, *loaded.type, model.space)
                        : std::vector<int32_t>();
  file.keys.clear();
  file.rows.columns.resize(loaded.declared);
  for (int index = 0; index < loaded.declared; ++index) {
    ir::Column& column = file.rows.columns[index];
    if (!is_real(column.type())) continue;
    if (model.real == ir::Scalar::Float32) require_fit_in_single(model, loaded, index, path, file);
    column = column.converted(model.real);
  }
  if (loaded.is_place()) file.rows = file.rows.gather(order);
  if (loaded.has_position()) check_positions(model, loaded, path, file);
  return file;
}

}  // namespace absim::engine
