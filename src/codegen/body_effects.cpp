// The statements of a BodyWriter that reach outside the agent: results, faults and births.
#include "codegen/body_writer.h"

#include <fmt/format.h>

#include "ir/message_layout.h"

namespace absim::codegen {

using ir::Expr;
using ir::Op;
using ir::Scalar;
using Kind = Argument::Kind;

// Lanes that are switched off store results too. Their rows are ghosts, dead or padding, so those
// values are never used.
void BodyWriter::store_result(const ir::Stmt& stmt) {
  const Expr& target = stmt.args[0];
  const std::string column = signature_.name({Kind::Result, 0, target->column});
  const std::string value = bare(expressions_.wide(stmt.args[1]));
  const int width = program_.populations[step_.population].columns[target->column].width;
  if (width > 1) {
    out_.line("{}[(long)row * {} + {}] = {};", column, width,
              expressions_.text(target->operands[0]), value);
  } else if (lanes_ == 1) {
    out_.line("{}[row] = {};", column, value);
  } else if (variant_.is_regrouped) {
    out_.line("SCATTER({}, {}, {}, row, live, {});", type_name(target->type, lanes_), lanes_,
              column, target->type == Scalar::Bool ? "(" + value + ") & 1" : value);
  } else if (target->type == Scalar::Bool) {
    out_.line("STORE(uchar, {0}, {1} + row, CONVERT(uchar{0}, ({2}) & 1));", lanes_, column, value);
  } else {
    out_.line("STORE({}, {}, {} + row, {});", type_name(target->type), lanes_, column, value);
  }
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
          out_.line("FEW_LANES({}, {}) {};", lanes_, stopped, report);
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

std::string BodyWriter::new_message(const std::string& kind) {
  return fmt::format("leave_message(status, &launch, {}, {}, {}, number)",
                     signature_.name({Kind::Sent}), message_words(program_), kind);
}

void BodyWriter::append_message(const ir::Stmt& stmt) {
  const ir::Outbox& outbox = program_.outboxes[stmt.index];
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
  const std::vector<ir::ColumnSpec>& columns = program_.outboxes[stmt.index].columns;
  const std::string counter =
      fmt::format("COUNTERS(status) + {}", program_.populations.size() + stmt.index);
  std::vector<std::string> values;
  const auto write_row = [&] {
    out_.block("if ((uint)slot < (uint)launch.outbox_rows)", [&] {
      for (int i = 0; i < std::ssize(columns); ++i) {
        const std::string column = signature_.name({Kind::Outbox, stmt.index, i});
        if (columns[i].width == 1) {
          out_.line("{}[slot] = {};", column, values[i]);
        } else {
          out_.line("for (int i = 0; i < {0}; ++i) {1}[(long)slot * {0} + i] = (&{2})[i];",
                    columns[i].width, column, values[i]);
        }
      }
    });
  };
  if (lanes_ == 1) {
    for (const Expr& value : stmt.args) values.push_back(bare(expressions_.text(value)));
    return out_.block(fmt::format("FOR_SLOT(slot, {})", counter), write_row);
  }
  out_.block(fmt::format("if (SOME({}))", mask()), [&] {
    for (const Expr& value : stmt.args) values.push_back(keep_for_lanes(value));
    out_.block(fmt::format("FOR_SLOTS(slot, {}, lane_bits{}({}))", counter, lanes_, mask()),
               write_row);
  });
}

std::string BodyWriter::keep_for_lanes(const Expr& value) {
  if (expressions_.is_uniform(value)) return bare(expressions_.text(value));
  const bool is_bool = value->type == Scalar::Bool;
  const std::string name = signature_.names.fresh("value");
  out_.line("const IN_MEMORY({}, {}) {} = {{{}}};", type_name(is_bool ? Scalar::Int : value->type),
            lanes_, name, expressions_.wide(value));
  return name + (is_bool ? ".each[lane] != 0" : ".each[lane]");
}

void BodyWriter::commit_removals() {
  out_.block(lanes_ == 1 ? "if (removed)"
                         : fmt::format("if (SOME(removed)) FEW_LANES({}, removed)", lanes_),
             [&] {
               out_.line("{}[{}] = DEAD;", signature_.name({Kind::NextState}),
                         expressions_.in_lane(ir::builtin(Op::Row)));
               out_.line("count_up(&status->removed, 1, &launch);");
             });
}

Expr BodyWriter::own_id() const {
  if (!program_.populations[step_.population].is_place()) {
    return ir::member(step_.population, ir::Population::kId, Scalar::Long, ir::builtin(Op::Row));
  }
  const auto coordinate = [](int axis) { return ir::builtin(Op::Coordinate, axis); };
  if (program_.space.kind == ir::Space::Kind::Graph) return coordinate(0);
  const auto& size = program_.space.size;
  return coordinate(0) + size[0] * (coordinate(1) + size[1] * coordinate(2));
}

}  // namespace absim::codegen
