// The statements of a BodyWriter that find other agents and places.
#include <fmt/format.h>

#include <cmath>

#include <set>
#include "codegen/body_writer.h"
#include "codegen/cost.h"
#include "codegen/divergence.h"

namespace absim::codegen {

using ir::Expr;
using ir::Op;
using ir::Scalar;
using Kind = Argument::Kind;

std::string BodyWriter::element(const std::string& table, const Expr& index) {
  if (expressions_.is_uniform(index))
    return fmt::format("{}[{}]", table, bare(expressions_.text(index)));
  return fmt::format("GATHER{0}(int{0}, FROM_COLUMN, {1}, {2})", lanes_, table,
                     expressions_.wide(index));
}

void BodyWriter::find_tile(const std::string& first_row, int population, const Expr& line,
                           const Expr& x) {
  const bool is_uniform =
      expressions_.is_uniform(line) && (!target_.has_slabs || expressions_.is_uniform(x));
  const std::string type = type_name(Scalar::Int, is_uniform ? 1 : lanes_);
  const std::string tile = signature_.names.fresh("tile");
  std::string number = is_uniform ? expressions_.text(line) : expressions_.wide(line);
  if (target_.has_slabs) {
    const std::string cuts = signature_.name({Kind::LineCuts});
    number += fmt::format(" * {}->segments + {}", cuts,
                          element("SEGMENT_OF(" + cuts + ")", x * ir::integer(2)));
  }
  out_.line("const {} {} = {};", type, tile, number);
  const std::string tiles = signature_.name({Kind::Tiles, population});
  out_.line("{} {} = {};", type, first_row,
            is_uniform
                ? fmt::format("{}[{}]", tiles, tile)
                : fmt::format("GATHER{}({}, FROM_COLUMN, {}, {})", lanes_, type, tiles, tile));
  const std::string is_missing = fmt::format("({} < 0)", first_row);
  stop_if(is_uniform ? expressions_.as_mask(is_missing) : is_missing,
          fmt::format("want_tile(status, {}, {}{})", signature_.name({Kind::Wanted, population}),
                      tile, is_uniform ? "" : "[lane]"));
}

void BodyWriter::locate(const ir::Stmt& stmt) {
  const Expr& line = stmt.args[0];
  const bool uniform = variation_.of_variable(stmt.variable) == Form::Uniform;
  const std::string type = type_name(Scalar::Int, uniform ? 1 : lanes_);
  const std::string& name = expressions_.variable(stmt.variable);
  if (!target_.distributed)
    return out_.line("{} {} = {} * {};", type, name,
                     uniform ? expressions_.text(line) : expressions_.wide(line),
                     expressions_.text(program_.space.line_length()));

  if (variant_.has_windows && stmt.is_stencil()) {
    const auto along = [&](int axis) { return stmt.args[axis] + ir::integer(step_.stencil[axis]); };
    const Expr slot = along(1) + ir::integer(2 * step_.stencil[1] + 1) * along(2);
    return out_.line("{} {} = window{}[{}];", type, name, stmt.index,
                     bare(expressions_.text(slot)));
  }
  find_tile(name, stmt.index, line, stmt.args.back());
  if (lanes_ > 1)
    out_.line("{0} = {0} < 0 ? ({1})(0) : {0};  // for lanes that are switched off", name, type);
  if (target_.has_slabs)
    out_.line("{} += {};", name,
              element("OFFSET_OF(" + signature_.name({Kind::LineCuts}) + ")",
                      stmt.args[1] * ir::integer(2)));
}

// A rank always holds the agents on its own places.
void BodyWriter::require_occupants(const ir::Stmt& on) {
  const auto is_own = [](const Expr& coordinate) { return coordinate->op == Op::Coordinate; };
  const bool on_graph = program_.space.kind == ir::Space::Kind::Graph;
  if (!target_.distributed ||
      std::ranges::all_of(std::span(on.args).first(on_graph ? 1 : program_.space.dimensions),
                          is_own))
    return;
  find_tile(signature_.names.fresh("held"), on.index,
            on_graph ? on.args[0] : on.args[1] + program_.space.size[1] * on.args[2], on.args[0]);
}

std::string BodyWriter::cell_coordinate(const ir::Stmt& on, int axis, const std::string& text) {
  if (!target_.distributed || !program_.space.periodic) return bare(text);
  return fmt::format("WITHOUT_GAP(&{}, {}, {})", signature_.name({Kind::Index, on.index}), axis,
                     bare(text));
}

void BodyWriter::find_row(const std::string& row, const Expr& vertex) {
  const std::string number = bare(expressions_.text(vertex));
  if (!target_.distributed) return out_.line("const int {} = {};", row, number);
  out_.line("const int {} = find_row({}, {});", row, signature_.name({Kind::RowMap}), number);
  stop_if(
      fmt::format("({} < 0)", row),
      fmt::format("want_vertex(status, {}, {})", signature_.name({Kind::WantedVertices}), number));
}

void BodyWriter::locate_vertex(const ir::Stmt& stmt) {
  find_row(expressions_.variable(stmt.variable), stmt.args[0]);
}

void BodyWriter::locate_edges(const ir::Stmt& stmt) {
  const std::string& row = expressions_.variable(stmt.variable);
  out_.line("const int {} = {};", row, bare(expressions_.text(stmt.args[0])));
  if (!target_.distributed) return;
  stop_if(fmt::format("({} >= {}->with_edges)", row, signature_.name({Kind::RowMap})),
          fmt::format("want_edges(status, {})", signature_.name({Kind::WantedVertices})));
}

void BodyWriter::fetch(const ir::Stmt& stmt) {
  const std::string& row = expressions_.variable(stmt.variable);
  const Expr& id = stmt.args[0];
  const bool is_uniform = expressions_.is_uniform(id);
  const auto text = [&](const Expr& expr) {
    return bare(is_uniform ? expressions_.text(expr) : expressions_.wide(expr));
  };
  const std::string type = type_name(Scalar::Int, is_uniform ? 1 : lanes_);
  if (!target_.distributed && program_.populations[stmt.index].is_place())
    return out_.line("const {} {} = {};", type, row, text(ir::convert(Scalar::Int, id)));
  out_.line("const {} {} = find_id{}({}, {}{});", type, row,
            is_uniform ? "" : std::to_string(lanes_), signature_.name({Kind::IdMap, stmt.index}),
            text(id), is_uniform ? "" : ", " + mask());
}

// The halo has no agents of a type until some step function has looked for them there.
void BodyWriter::on_vertex(const ir::Stmt& stmt) {
  const std::string index = signature_.name({Kind::Index, stmt.index});
  if (target_.distributed && stmt.args[0]->op != Op::Coordinate) {
    const std::string row = signature_.names.fresh("vertex row");
    find_row(row, stmt.args[0]);
    stop_if(fmt::format("({} >= {}->owned && {}.reach < 0)", row, signature_.name({Kind::RowMap}),
                        index),
            fmt::format("want_reach(status, {}, 0)", stmt.index));
  }
  labelled(stmt.label, [&] {
    out_.block(
        fmt::format("FOR_ON_VERTEX({}, &{}, {}, {}, {})", expressions_.variable(stmt.variable),
                    index, signature_.name({Kind::Starts, stmt.index}), position_column(stmt, 1),
                    bare(expressions_.text(stmt.args[0]))),
        [&] { iteration(stmt); });
  });
}

// Each lane walks the rows of its own cell of a grid. Lanes that are done read the first row.
void BodyWriter::on_in_lanes(const ir::Stmt& stmt) {
  const std::string index = signature_.name({Kind::Index, stmt.index});
  const std::string starts = signature_.name({Kind::Starts, stmt.index});
  const bool is_consecutive = stmt.args[0]->op == Op::Coordinate &&
                              expressions_.is_uniform(stmt.args[1]) &&
                              expressions_.is_uniform(stmt.args[2]);
  const auto coordinate = [&](int axis) {
    return cell_coordinate(
        stmt, axis,
        is_consecutive ? expressions_.text(stmt.args[axis]) : expressions_.wide(stmt.args[axis]));
  };
  const std::string number =
      fmt::format("CELL_AT(&{}, {}, {}, {})", index, coordinate(0), coordinate(1), coordinate(2));
  const std::string cell = signature_.names.fresh("cell");
  const std::string next = signature_.names.fresh("next");
  const std::string end = signature_.names.fresh("end");
  const auto start_of = [&](int offset) {
    return fmt::format(
        fmt::runtime(is_consecutive ? "LOAD(int, {0}, {1} + {2} + {3})"
                                    : "GATHER{0}(int{0}, FROM_COLUMN, ({1} + {3}), {2})"),
        lanes_, starts, cell, offset);
  };
  labelled(stmt.label, [&] {
    out_.line("const {} {} = {};", type_name(Scalar::Int, is_consecutive ? 1 : lanes_), cell,
              is_consecutive ? number : number + " & " + mask());
    out_.block(fmt::format("for (int{0} {1} = {3}, {2} = {4}; SOME({5} &= {1} < {2}); {1} += 1)",
                           lanes_, next, end, start_of(0), start_of(1), mask()),
               [&] {
                 out_.line("const int{} {} = {} & {};", lanes_,
                           expressions_.variable(stmt.variable), next, mask());
                 iteration(stmt);
               });
  });
}

void BodyWriter::on(const ir::Stmt& stmt) {
  require_occupants(stmt);
  if (lanes_ > 1) return on_in_lanes(stmt);
  const bool on_graph = program_.space.kind == ir::Space::Kind::Graph;
  const auto coordinate = [&](int axis) {
    return cell_coordinate(stmt, axis,
                           expressions_.text(stmt.args[on_graph && axis < 2 ? 1 - axis : axis]));
  };
  if (stmt.starts_at_offset()) {
    const bool is_own_type = stmt.index == step_.population && !step_.creates;
    const std::string head = fmt::format(
        "FOR_{}({}, &{}, {}, {}, {}, {}, {})",
        is_literal(stmt.args[4], 0) ? "ONWARDS" : "BACKWARDS", expressions_.variable(stmt.variable),
        signature_.name({Kind::Index, stmt.index}), signature_.name({Kind::Starts, stmt.index}),
        position_column(stmt, 0), coordinate(1), bare(expressions_.text(stmt.args[3])),
        is_own_type ? "row" : "-1");
    return labelled(stmt.label, [&] { out_.block(head, [&] { iteration(stmt); }); });
  }
  labelled(stmt.label, [&] {
    out_.block(
        fmt::format("FOR_OCCUPANTS({}, &{}, {}, {}, {}, {})", expressions_.variable(stmt.variable),
                    signature_.name({Kind::Index, stmt.index}),
                    signature_.name({Kind::Starts, stmt.index}), coordinate(0), coordinate(1),
                    coordinate(2)),
        [&] { iteration(stmt); });
  });
}

// The halo surrounds the rank's own tiles, so what counts is the distance from the stepped agent.
void BodyWriter::require_reach(const ir::Stmt& near) {
  const ir::SpaceDeclaration& space = program_.space;
  const std::vector<Expr> own = own_position();
  Expr reach = own.empty() ? ir::number(program_.real, INFINITY) : make(Op::Abs, {near.args[0]});
  for (size_t axis = 0; axis < own.size() && !near.follows_pattern(); ++axis) {
    if (ir::same(near.args[axis + 1], own[axis])) continue;
    Expr offset = near.args[axis + 1] - own[axis];
    if (space.periodic) offset = make(Op::Shortest, {offset, space.extent[axis]});
    reach = reach + make(Op::Abs, {offset});
  }
  const bool is_uniform = expressions_.is_uniform(reach);
  const std::string beyond = fmt::format("({} > {}.reach)", expressions_.text(reach),
                                         signature_.name({Kind::Index, near.index}));
  stop_if(
      is_uniform ? expressions_.as_mask(beyond) : fmt::format("CONVERT(int{}, {})", lanes_, beyond),
      fmt::format("want_reach(status, {}, {})", near.index, expressions_.in_lane(reach)));
}

std::string BodyWriter::position_column(const ir::Stmt& near, int index_axis) {
  return expressions_.column(near.index, program_.populations[near.index].position +
                                             program_.space.position_axis(index_axis));
}

/// The radius and the centre, along the axes of the index.
std::string BodyWriter::sphere(const ir::Stmt& near, const std::string& radius) {
  std::string text = bare(radius);
  for (int axis = 0; axis < 3; ++axis) {
    const Expr along = axis < program_.space.dimensions
                           ? near.args[1 + program_.space.position_axis(axis)]
                           : ir::number(program_.real, 0);
    text += ", " + bare(expressions_.wide(along));
  }
  return text;
}

void BodyWriter::each_candidate(const ir::Stmt& near, const std::string& search,
                                const std::string& first, const Body& body) {
  out_.block(fmt::format("FOR_CANDIDATES_FROM({}, {}, {}, &{}, {}, {})", first,
                         expressions_.variable(near.variable), search,
                         signature_.name({Kind::Index, near.index}),
                         signature_.name({Kind::Starts, near.index}), position_column(near, 0)),
             body);
}

// Whether any lane is near a candidate is hard to predict. So one loop without branches lists those
// that pass, and another visits them.
void BodyWriter::filtered(const ir::Stmt& near, const std::string& search) {
  constexpr int kRoom = 256;
  const ir::Stmt& test = near.body.back();
  const std::string& row = expressions_.variable(near.variable);
  const std::string kept = signature_.names.fresh("kept");
  const std::string full = signature_.names.fresh("full");
  // Lanes that are switched off get NaN as their limit. No distance is less than that, so the loops
  // need no mask.
  const std::string limit = signature_.names.fresh("limit");
  const std::string type = type_name(program_.real, lanes_);
  out_.line(
      "const {} {} = {};", type, limit,
      bare(expressions_.blend(program_.real, mask(), expressions_.wide(test.args[0]->operands[1]),
                              expressions_.wide(ir::number(program_.real, NAN)))));
  passed_[&test] = fmt::format("CONVERT(int{}, {} <= {})", lanes_,
                               expressions_.wide(test.args[0]->operands[0]), limit);
  out_.block(fmt::format("for (int {}[{}], first = 0; first >= 0;)", kept, kRoom), [&] {
    out_.line("int count = 0;");
    each_candidate(near, search, "first", [&] {
      for (const ir::Stmt& stmt : std::span(near.body).first(near.body.size() - 1)) statement(stmt);
      out_.line("{}[count] = {};", kept, row);
      out_.line("count += SOME({});", passed_[&test]);
      out_.line("if (count == {}) goto {};", kRoom, full);
    });
    out_.line("{}: first = count == {} ? {}[count - 1] + 1 : -1;", full, kRoom, kept);
    out_.block("SCALAR_LOOP for (int i = 0; i < count; ++i)", [&] {
      out_.line("const int {} = {}[i];", row, kept);
      iteration(near);
    });
  });
}

void BodyWriter::by_pattern(const ir::Stmt& near) {
  labelled(near.label, [&] {
    out_.block(fmt::format("FOR_PATTERN(entry, {}, row, {})",
                           signature_.name({Kind::Patterns, near.index}), lanes_),
               [&] {
                 out_.line("const int {} = row + entry[0];", expressions_.variable(near.variable));
                 masked(-1,
                        new_mask("near", fmt::format("LANES_OF({}, {}, entry[1])", lanes_, mask())),
                        [&] { iteration(near); });
               });
  });
}

void BodyWriter::in_each_lane(const ir::Stmt& near) {
  const std::string search = signature_.names.fresh("search");
  const std::string turn = signature_.names.fresh("turn");
  const std::string index = "&" + signature_.name({Kind::Index, near.index});
  const std::string ball = sphere(near, expressions_.text(near.args[0]));
  out_.line("LaneSearch{0} {1} = search_in_lanes{0}({2}, {3});", lanes_, search, index, ball);
  out_.block("", [&] {
    out_.line("const int2 ahead = rows_ahead{}(&{}, {}, {});", lanes_, search, index,
              signature_.name({Kind::Starts, near.index}));
    std::set<int> columns;
    ir::walk_nodes(near.body, [&](const ir::Node& node) {
      if (node.op == Op::Member && node.index == near.index &&
          program_.populations[near.index].columns[node.column].width == 1)
        columns.insert(node.column);
    });
    for (const int column : columns)
      out_.line("PREFETCH_ROWS({}, ahead);", expressions_.column(near.index, column));
  });
  labelled(near.label, [&] {
    out_.line("while (list_neighbours{}(&{}, {}, {}, {}, {}, {}, {}, {}))", lanes_, search, index,
              signature_.name({Kind::Starts, near.index}), position_column(near, 0),
              position_column(near, 1), position_column(near, 2), mask(), ball);
    out_.block(
        fmt::format("SCALAR_LOOP for (int {0} = 0; SOME({1}.count > {0}); ++{0})", turn, search),
        [&] {
          out_.line("const int{} {} = {}.rows[{}];", lanes_, expressions_.variable(near.variable),
                    search, turn);
          masked(-1, new_mask("listed", fmt::format("{} & ({}.count > {})", mask(), search, turn)),
                 [&] { iteration(near); });
        });
  });
}

void BodyWriter::near(const ir::Stmt& stmt) {
  if (target_.distributed) require_reach(stmt);
  if (stmt.follows_pattern()) return by_pattern(stmt);
  if (variant_.searches_apart && is_lane_search(program_, step_, stmt)) return in_each_lane(stmt);
  const std::string query = fmt::format("&{}, {}", signature_.name({Kind::Index, stmt.index}),
                                        sphere(stmt, expressions_.wide(stmt.args[0])));
  const std::string search = signature_.names.fresh("search");
  if (lanes_ == 1) {
    out_.line("const Search {} = search_around({});", search, query);
    return labelled(stmt.label,
                    [&] { each_candidate(stmt, search, "0", [&] { iteration(stmt); }); });
  }
  const std::string pending = new_mask("pending", mask());
  out_.block(fmt::format("while (SOME({}))", pending), [&] {
    out_.line("Search {};", search);
    const std::string group = new_mask(
        "group", fmt::format("next_group{}(&{}, &{}, {})", lanes_, pending, search, query));
    const auto visit = [&] {
      iteration(stmt);
      if (clears_current_mask(stmt)) out_.line("if (!SOME({})) goto {};", group, jump(stmt.label));
    };
    masked(stmt.label, group, [&] {
      const bool filters = !clears_current_mask(stmt) && is_costly_near(stmt);
      filters ? filtered(stmt, search) : each_candidate(stmt, search, "0", visit);
    });
    if (jumps_.contains(stmt.label)) out_.line("{}:;", jumps_[stmt.label]);
  });
}

std::vector<Expr> BodyWriter::own_position() const {
  const ir::Population& population = program_.populations[step_.population];
  std::vector<Expr> position;
  if (!population.is_place() && !population.has_position()) return position;
  const int axes = program_.space.kind == ir::Space::Kind::Graph ? 1 : program_.space.dimensions;
  for (int axis = 0; axis < axes; ++axis) {
    if (!population.is_place()) {
      position.push_back(ir::member(step_.population, population.position + axis, program_.real,
                                    ir::builtin(Op::Row)));
      continue;
    }
    const ir::SpaceDeclaration& space = program_.space;
    const Expr at = ir::convert(program_.real, ir::builtin(Op::Coordinate, axis));
    position.push_back(space.is_scaled ? space.middle_of_cell(axis, at) : at);
  }
  return position;
}

}  // namespace absim::codegen
