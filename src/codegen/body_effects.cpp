// The statements of a BodyWriter that reach outside the agent: results, faults, queries and births.
#include <cmath>

#include "codegen/body_writer.h"
#include "ir/message_layout.h"

namespace absim::codegen {

using ir::Expr;
using ir::Op;
using ir::Scalar;
using Kind = Argument::Kind;

// Rows that are not live get results too, which nobody reads.
void BodyWriter::store_result(const ir::Stmt& stmt) {
  const Expr& target = stmt.args[0];
  const std::string column = signature_.name({Kind::Result, 0, target->column});
  const std::string value = bare(expressions_.wide(stmt.args[1]));
  const int width = model_.populations[step_.population].columns[target->column].width;
  if (width > 1) {
    out_.line("{}[(long)row * {} + {}] = {};", column, width,
              expressions_.text(target->operands[0]), value);
  } else if (lanes_ == 1) {
    out_.line("{}[row] = {};", column, value);
  } else if (target->type == Scalar::Bool) {
    out_.line("STORE(uchar, {0}, {1} + row, CONVERT(uchar{0}, ({2}) & 1));", lanes_, column, value);
  } else {
    out_.line("STORE({}, {}, {} + row, {});", type_name(target->type), lanes_, column, value);
  }
}

void BodyWriter::each_lane(const std::string& mask, const Body& body) {
  out_.block(lanes_ == 1 ? "" : fmt::format("if (SOME({1})) EACH_LANE({0}, {1})", lanes_, mask),
             body);
}

void BodyWriter::stop_if(const std::string& condition, const std::string& report) {
  may_stop_ = true;
  const std::string stopped =
      lanes_ == 1 ? "" : new_mask("stopped", fmt::format("{} && {}", mask(), condition));
  out_.block(
      lanes_ == 1 ? fmt::format("if ({})", bare(condition)) : fmt::format("if (SOME({}))", stopped),
      [&] {
        if (lanes_ == 1) {
          out_.line("{};", report);
          out_.line("return;");
        } else {
          out_.line("EACH_LANE({}, {}) {};", lanes_, stopped, report);
          out_.line("return live & ~{};", stopped);
        }
      });
}

void BodyWriter::check(const ir::Stmt& stmt) {
  const Scalar type = stmt.args[1]->type;
  std::string value = expressions_.in_lane(stmt.args[1]);
  if (is_real(type))
    value = fmt::format("as_{}({})", type == Scalar::Float32 ? "int" : "long", bare(value));
  if (step_.handles) {
    return stop_if(expressions_.text(~stmt.args[0]),
                   fmt::format("describe_fault({}, {}, {}, {})", new_message("FAULT"), stmt.index,
                               expressions_.text(stmt.args[2]), value));
  }
  stop_if(expressions_.wide(~stmt.args[0]),
          fmt::format("report_fault(status, &launch, {}, {}, {}, {})", stmt.index,
                      expressions_.in_lane(stmt.args[2]), expressions_.in_lane(own_id()), value));
}

void BodyWriter::require_tile(int population, const Expr& tile, const std::string& first_row) {
  const bool widens = lanes_ > 1 && expressions_.is_uniform(tile);
  stop_if(widens ? fmt::format("(int{})({} < 0 ? -1 : 0)", lanes_, first_row)
                 : fmt::format("({} < 0)", first_row),
          fmt::format("want_tile(status, {}, {})", signature_.name({Kind::Wanted, population}),
                      expressions_.in_lane(tile)));
}

void BodyWriter::locate(const ir::Stmt& stmt) {
  const Expr& tile = stmt.args[0];
  const bool uniform = expressions_.is_uniform(tile);
  const std::string type = type_name(Scalar::Int, uniform ? 1 : lanes_);
  const std::string& name = expressions_.variable(stmt.variable);
  const std::string index = uniform ? expressions_.text(tile) : expressions_.wide(tile);
  if (!target_.distributed)
    return out_.line("{} {} = {} * {};", type, name, index, model_.space.tile_places());

  const std::string tiles = signature_.name({Kind::Tiles, stmt.index});
  out_.line("{} {} = {};", type, name,
            uniform ? fmt::format("{}[{}]", tiles, bare(index))
                    : fmt::format("GATHER{}({}, FROM_COLUMN, {}, {})", lanes_, type, tiles, index));
  require_tile(stmt.index, tile, name);
  if (lanes_ > 1)
    out_.line("{0} = {0} < 0 ? ({1})(0) : {0};  // for lanes that are switched off", name, type);
}

void BodyWriter::on(const ir::Stmt& stmt) {
  const bool on_graph = model_.space.kind == ir::Space::Kind::Graph;
  if (target_.distributed) {
    const Expr tile =
        on_graph ? stmt.args[0] : stmt.args[1] + ir::integer(model_.space.size[1]) * stmt.args[2];
    require_tile(stmt.index, tile,
                 fmt::format("{}[{}]", signature_.name({Kind::Tiles, stmt.index}),
                             bare(expressions_.text(tile))));
  }
  const auto coordinate = [&](size_t axis) {
    return bare(expressions_.text(stmt.args[on_graph && axis < 2 ? 1 - axis : axis]));
  };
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
  const ir::Space& space = model_.space;
  const std::vector<Expr> own = own_position();
  Expr reach = own.empty() ? ir::number(model_.real, INFINITY) : make(Op::Abs, {near.args[0]});
  for (size_t axis = 0; axis < own.size(); ++axis) {
    if (ir::same(near.args[axis + 1], own[axis])) continue;
    Expr offset = near.args[axis + 1] - own[axis];
    if (space.periodic)
      offset =
          make(Op::Shortest, {offset, ir::number(model_.real, space.max[axis] - space.min[axis])});
    reach = reach + make(Op::Abs, {offset});
  }
  const std::string beyond = fmt::format("{} > {}.reach", expressions_.wide(reach),
                                         signature_.name({Kind::Index, near.index}));
  stop_if(lanes_ == 1 ? beyond : fmt::format("CONVERT(int{}, {})", lanes_, beyond),
          fmt::format("want_reach(status, {}, {})", near.index, expressions_.in_lane(reach)));
}

void BodyWriter::near(const ir::Stmt& stmt) {
  if (target_.distributed) require_reach(stmt);
  // On a graph, a row of the index is an element, and runs along the offset.
  const bool on_graph = model_.space.kind == ir::Space::Kind::Graph;
  std::vector<Expr> args = stmt.args;
  args.resize(4, ir::number(model_.real, 0));
  if (on_graph) std::swap(args[1], args[2]);
  const std::string index = signature_.name({Kind::Index, stmt.index});
  std::string query = "&" + index;
  for (const Expr& arg : args) query += ", " + bare(expressions_.wide(arg));

  const std::string search = signature_.names.fresh("search");
  const std::string head =
      fmt::format("FOR_CANDIDATES({}, {}, &{}, {}, {})", expressions_.variable(stmt.variable),
                  search, index, signature_.name({Kind::Starts, stmt.index}),
                  expressions_.column(
                      stmt.index, model_.populations[stmt.index].position + (on_graph ? 1 : 0)));
  if (lanes_ == 1) {
    out_.line("const Search {} = search_around({});", search, query);
    return labelled(stmt.label, [&] { out_.block(head, [&] { iteration(stmt); }); });
  }
  const std::string pending = new_mask("pending", mask());
  out_.block(fmt::format("while (SOME({}))", pending), [&] {
    out_.line("Search {};", search);
    const std::string group = new_mask(
        "group", fmt::format("next_group{}(&{}, &{}, {})", lanes_, pending, search, query));
    masked(stmt.label, group, [&] {
      out_.block(head, [&] {
        iteration(stmt);
        if (clears_current_mask(stmt))
          out_.line("if (!SOME({})) goto {};", group, jump(stmt.label));
      });
    });
    if (jumps_.contains(stmt.label)) out_.line("{}:;", jumps_[stmt.label]);
  });
}

std::string BodyWriter::new_message(const std::string& kind) {
  return fmt::format("leave_message(status, &launch, {}, {}, {}, number)",
                     signature_.name({Kind::Sent}), message_words(model_), kind);
}

void BodyWriter::append_message(const ir::Stmt& stmt) {
  const ir::Outbox& outbox = model_.outboxes[stmt.index];
  const std::array head = {"sender", "serial", "time", "depth", "target"};
  out_.block("", [&] {
    out_.line("global Message* const message = {};", new_message(std::to_string(stmt.index)));
    for (int i = 0; i < std::ssize(outbox.columns); ++i) {
      const std::string value = bare(expressions_.text(stmt.args[i]));
      const std::string type = stored_type_name(outbox.columns[i].type);
      if (i < first_leaf(outbox)) {
        out_.line("message->{} = {};", head.at(i),
                  i == ir::Outbox::kTime ? "as_long(" + value + ")" : value);
      } else if (outbox.columns[i].width == 1) {
        out_.line("SLOT({}, message, {}) = {};", type, word_of(outbox, i), value);
      } else {
        out_.line("for (int i = 0; i < {}; ++i) SLOT({}, message, {} + i) = (&{})[i];",
                  outbox.columns[i].width, type, word_of(outbox, i), value);
      }
    }
  });
}

// An outbox that is too small is still counted, and the engine runs the step again with more room.
void BodyWriter::append(const ir::Stmt& stmt) {
  const std::vector<ir::ColumnSpec>& columns = model_.outboxes[stmt.index].columns;
  each_lane(mask(), [&] {
    out_.line("const int slot = atomic_inc(COUNTERS(status) + {});",
              model_.populations.size() + stmt.index);
    out_.block("if ((uint)slot < (uint)launch.outbox_rows)", [&] {
      for (int i = 0; i < std::ssize(columns); ++i) {
        const std::string column = signature_.name({Kind::Outbox, stmt.index, i});
        const std::string value = bare(expressions_.in_lane(stmt.args[i]));
        if (columns[i].width == 1) {
          out_.line("{}[slot] = {};", column, value);
        } else {
          out_.line("for (int i = 0; i < {0}; ++i) {1}[(long)slot * {0} + i] = (&{2})[i];",
                    columns[i].width, column, value);
        }
      }
    });
  });
}

void BodyWriter::commit_removals() {
  out_.block(lanes_ == 1 ? "if (removed)"
                         : fmt::format("if (SOME(removed)) EACH_LANE({}, removed)", lanes_),
             [&] {
               out_.line("{}[{}] = DEAD;", signature_.name({Kind::NextState}),
                         lanes_ == 1 ? "row" : "row + lane");
               out_.line("atomic_inc(&status->removed);");
             });
}

std::vector<Expr> BodyWriter::own_position() const {
  const ir::Population& population = model_.populations[step_.population];
  std::vector<Expr> position;
  if (!population.is_place() && !population.has_position()) return position;
  const int axes = model_.space.kind == ir::Space::Kind::Graph ? 1 : model_.space.dimensions;
  for (int axis = 0; axis < axes; ++axis) {
    position.push_back(population.is_place()
                           ? ir::convert(model_.real, ir::builtin(Op::Coordinate, axis))
                           : ir::member(step_.population, population.position + axis, model_.real,
                                        ir::builtin(Op::Row)));
  }
  return position;
}

Expr BodyWriter::own_id() const {
  if (!model_.populations[step_.population].is_place()) {
    return ir::member(step_.population, ir::Population::kId, Scalar::Long, ir::builtin(Op::Row));
  }
  const auto coordinate = [](int axis) { return ir::builtin(Op::Coordinate, axis); };
  if (model_.space.kind == ir::Space::Kind::Graph) return coordinate(0);
  const auto& size = model_.space.size;
  return coordinate(0) +
         ir::integer(size[0]) * (coordinate(1) + ir::integer(size[1]) * coordinate(2));
}

}  // namespace absim::codegen
