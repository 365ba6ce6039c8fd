#include "engine/loading.h"

#include <cmath>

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

}  // namespace

inputs::TableFile load_rows(const ir::Model& model, int population, const std::string& path) {
  const ir::Population& loaded = model.populations[population];
  inputs::TableFile file = model.sheets.contains(path)
                               ? inputs::read_sheet(model.sheets.at(path), *loaded.type)
                               : inputs::read_table(path, *loaded.type);
  if (loaded.is_place() && static_cast<int64_t>(file.rows.rows()) != model.space.places()) {
    throw bad_file(path, 0, "the file has {}, but there are {} of {}",
                   counted(static_cast<int64_t>(file.rows.rows()), "row"),
                   counted(model.space.places(), "place"), loaded.name());
  }
  file.rows.columns.resize(loaded.declared);
  for (ir::Column& column : file.rows.columns) {
    if (is_real(column.type())) column = column.converted(model.real);
  }
  if (loaded.has_position()) check_positions(model, loaded, path, file);
  return file;
}

}  // namespace absim::engine
