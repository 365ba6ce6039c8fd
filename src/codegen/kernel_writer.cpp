#include "codegen/kernel_writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "codegen/body_writer.h"
#include "codegen/cost.h"
#include "codegen/cut_lines.h"
#include "codegen/divergence.h"
#include "codegen/marking.h"
#include "codegen/patterned.h"
#include "ir/message_layout.h"

namespace absim::codegen {
namespace {

using Kind = Argument::Kind;
using Of = Signature::Of;

class KernelWriter {
 public:
  KernelWriter(const ir::Program& program, const ir::Step& step, Target target,
               const GlobalLayout& globals, StepKernel& kernel)
      : program_(program),
        step_(step),
        target_(target),

        kernel_(kernel),
        signature_(program, step, globals, target.is_on_chip),
        marking_(program, step, target, signature_) {
    const bool is_place = program.populations[step.population].is_place();
    on_grid_ = is_place && program.space.kind == ir::Space::Kind::Grid;
    kernel.by_lines = on_grid_ && target.shape != Shape::Gpu && !step.handles;
    if (!is_place) state_ = signature_.name({Kind::State});
    if (on_grid_ && !step.handles) own_lines_ = signature_.name({Kind::OwnLines});
    if (step.handles) name_event_arguments();
    ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
      if (stmt.follows_own_edges() && edge_starts_.empty())
        edge_starts_ = signature_.name({Kind::EdgeArray, stmt.index, ir::kStarts});
    });
    for (int axis = 0; axis < 3; ++axis)
      size_[axis] = on_grid_ ? signature_.invariant(program.space.size[axis]) : "1";
    if (on_grid_ && target.has_slabs) cuts_ = signature_.name({Kind::LineCuts});
    width_ = cuts_.empty() ? size_[0] : cuts_ + "->width";
  }

  std::string write() {
    const int lanes = kernel_.lanes;
    if (kernel_.by_lines) {
      if (target_.distributed) windows_ = kernel_.effects.stencils;
      for (const int population : windows_) {
        for (const Kind kind : {Kind::Tiles, Kind::Wanted}) signature_.name({kind, population});
      }
      add_function("interior", step_, {is_bytewise() ? 1 : lanes, true, true, is_bytewise()});
      if (has_edges()) add_function("edge", step_, {1, false, true});
    } else {
      add_bodies();
    }

    out_.line("// {} of {}", step_.code.name, program_.populations[step_.population].name());
    for (const auto& entry : functions_) define(entry.second);
    if (target_.shape == Shape::Fpga) {
      out_.block(
          fmt::format("static void {}_all({})", kernel_.name, signature_.parameters(Of::Loop)),
          [&] { loop(); });
      out_.line("");
    }
    if (target_.is_on_chip) return out_.str();
    out_.block(fmt::format("kernel void {}({})", kernel_.name, signature_.parameters(Of::Kernel)),
               [&] {
                 out_.line("if (has_failed(status, &launch)) return;");
                 target_.shape == Shape::Fpga
                     ? out_.line("{}_all({});", kernel_.name, signature_.call(Of::Loop))
                     : loop();
               });
    kernel_.arguments = signature_.kernel_arguments();
    kernel_.text_size = out_.str().size();
    return out_.str();
  }

 private:
  struct Function {
    std::string name;
    int lanes = 1;
    Text body;
    bool may_stop = false;
  };

  /// The usual body of a step that goes by rows, and any that is faster for some vectors.
  void add_bodies() {
    const int lanes = kernel_.lanes;
    if (lanes > 1) path_ = path_of(program_, step_);
    add_function("body", step_, {.lanes = lanes, .is_regrouped = path_ != nullptr});
    if (lanes == 1) return;
    if (path_) path_text_ = ExpressionWriter(program_, step_, {}, signature_).text(path_);
    if (const std::optional<Patterned> twin = patterned(program_, step_)) {
      kernel_.pattern_radius = twin->radius;
      add_function("twin", twin->step, {lanes});
      takes_twin_ = fmt::format("PATTERN({}, row, {}).x > 0",
                                signature_.name({Kind::Patterns, step_.population}), lanes);
      return;
    }
    ExpressionWriter expressions(program_, step_, {lanes}, signature_);
    for (const ir::Stmt* near : lane_searches_in(program_, step_)) {
      takes_twin_ +=
          fmt::format("{}are_apart{}(&{}, live, {}, {}, {}, {})", takes_twin_.empty() ? "" : " && ",
                      lanes, signature_.name({Kind::Index, near->index}),
                      expressions.text(near->args[0]), expressions.wide(near->args[1]),
                      expressions.wide(near->args[2]), expressions.wide(near->args.back()));
    }
    if (!takes_twin_.empty()) add_function("twin", step_, {.lanes = lanes, .searches_apart = true});
  }

  bool is_bytewise() const { return kernel_.lanes == kByteLanes; }

  /// Whether a line may have places that the interior variant cannot take.
  bool has_edges() const {
    const ir::Expr& width = program_.space.size[0];
    if (step_.stencil[0] > 0 || target_.has_slabs) return true;
    return kernel_.lanes > 1 && !is_literal(width % ir::integer(kernel_.lanes), 0);
  }

  void add_function(const std::string& role, const ir::Step& whole, Variant variant) {
    constexpr int kMostCopies = 12;
    const std::optional<ir::Step> cut =
        target_.has_slabs ? std::optional(with_cut_lines(whole, variant.interior)) : std::nullopt;
    const ir::Step& step = cut ? *cut : whole;
    variant.is_compact =
        target_.is_compact || step.creates || uses_of_large_functions(step.code.body) > kMostCopies;
    variant.draws_ahead = target_.shape == Shape::Cpu && variant.lanes == 1 && draws_often(step);
    variant.rows_are_vertices = !target_.distributed;
    variant.marks_of_loops = marking_.marks_of_loops;
    BodyWriter writer(program_, step, target_, variant, signature_);
    functions_[role] = {kernel_.name + "_" + role, variant.lanes, writer.write(),
                        writer.may_stop()};
  }

  /// What a body takes after the kernel's own parameters, as declared or as passed.
  std::string locals(bool declared) const {
    std::string text;
    const auto add = [&](const char* type, const std::string& name) {
      text += fmt::format(", {}{}", declared ? type : "", name);
    };
    if (on_grid_) {
      for (const char* axis : {"x", "y", "z"}) add("const int ", axis);
    }
    for (const int population : windows_) add("const int* ", fmt::format("window{}", population));
    if (step_.handles) {
      add("global const Message* ", "event");
      add("const int ", "number");
    }
    return text;
  }

  void define(const Function& function) {
    const std::string mask = type_name(ir::Scalar::Bool, function.lanes);
    out_.block(
        fmt::format("INLINE {} {}({},\n    const {} row{}{})", function.lanes == 1 ? "void" : mask,
                    function.name, signature_.parameters(Of::Body), path_ ? mask : "int",
                    locals(true), function.lanes == 1 ? "" : ", const " + mask + " live"),
        [&] { out_.append(function.body); });
    out_.line("");
  }

  /// A body with lanes takes those of the variable `live`. One without runs if the `condition`
  /// holds.
  void call(const std::string& role, const std::string& condition = "") {
    const Function& function = functions_.at(role);
    const std::string head =
        fmt::format("{}({}, row{}", function.name, signature_.call(Of::Body), locals(false));
    if (function.lanes == 1)
      return out_.line("{}{});", condition.empty() ? "" : "if (" + condition + ") ", head);
    if (function.may_stop) return out_.line("while (SOME(live)) live = {}, live);", head);
    out_.line("if (SOME(live)) {}, live);", head);
  }

  void line_coordinates(const std::string& line) {
    if (program_.space.dimensions == 2) return out_.line("const int y = {}, z = 0;", line);
    out_.line("const int y = {0} % {1}, z = {0} / {1};", line, size_[1]);
  }

  /// The x of the place that is so far `along` the rank's part of a line.
  std::string x_of(const std::string& along) const {
    return cuts_.empty() ? along : cuts_ + "->first_x + " + along;
  }

  void loop() {
    signature_.look_up(out_);
    out_.append(marking_.code);
    if (step_.handles) return events();
    kernel_.by_lines ? lines() : rows();
  }

  void name_event_arguments() {
    for (const Kind kind : {Kind::Inbox, Kind::Saved}) signature_.name({kind});
    row_of_place();
    for (const int column : kernel_.effects.writes) signature_.name({Kind::Result, 0, column});
  }

  std::string row_of_place() {
    if (!target_.distributed) return "place";
    if (program_.space.has_vertices())
      return fmt::format("find_row({}, place)", signature_.name({Kind::RowMap}));
    const std::string tiles = signature_.name({Kind::Tiles, step_.population});
    if (cuts_.empty()) return tiles + "[line] + x";
    return fmt::format("{0}[line * {1}->segments + {1}->first_segment] + x - {1}->first_x", tiles,
                       cuts_);
  }

  /// The work-item that has a place's first event takes them all. Before a RESTORATION, the saved
  /// state is one to return to.
  void events() {
    const std::string inbox =
        fmt::format("MESSAGE({}, {}, ", signature_.name({Kind::Inbox}), message_words(program_));
    out_.line("const int events = events_of(&launch, status), run = run_of(&launch, events);");
    out_.block("FOR_RUN(first, events, run)", [&] {
      out_.line("const int place = {}first)->target;", inbox);
      out_.line("if (first > 0 && {}first - 1)->target == place) continue;", inbox);
      out_.line("const int line = place / {0}, x = place % {0};", size_[0]);
      if (on_grid_) line_coordinates("line");
      out_.line("const int row = {};", row_of_place());
      out_.block(fmt::format("if (launch.restores || {}first)->kind == RESTORATION)", inbox),
                 [&] { copy_state("{1} = {0}", "first"); });
      out_.block("for (int number = first; number < events; ++number)", [&] {
        out_.line("global const Message* const event = {}number);", inbox);
        out_.line("if (event->target != place) break;");
        out_.line("if (event->kind == RESTORATION) continue;");
        copy_state("{0} = {1}", "number");
        call("body");
      });
    });
  }

  /// The `assignment` has {0} for a value in the saved state of that `event`, and {1} for the
  /// place's own.
  void copy_state(const char* assignment, const char* event) {
    const std::vector<ir::ColumnSpec>& columns = program_.populations[step_.population].columns;
    kernel_.saved_words = 0;
    for (const int column : kernel_.effects.writes) kernel_.saved_words += columns[column].width;
    int word = 0;
    for (const int column : kernel_.effects.writes) {
      const int width = columns[column].width;
      const std::string saved = fmt::format(
          "SLOT({}, {}, (long){} * {} + {} + i)", stored_type_name(columns[column].type),
          signature_.name({Kind::Saved}), event, kernel_.saved_words, word);
      const std::string own =
          fmt::format("{}[(long)row * {} + i]", signature_.name({Kind::Result, 0, column}), width);
      out_.line("for (int i = 0; i < {}; ++i) {};", width,
                fmt::format(fmt::runtime(assignment), saved, own));
      word += width;
    }
  }

  /// A compiler that vectorised a loop over single rows would run its rare branches for all.
  const char* hint() const { return target_.shape == Shape::Fpga ? "PIPELINE " : "SCALAR_LOOP "; }

  void vectors() {
    const int lanes = kernel_.lanes;
    out_.block(fmt::format("for (int row = STEP_BEGIN(launch); row < end; row += {})", lanes), [&] {
      out_.line("int{} live = {};", lanes,
                state_.empty() ? fmt::format("LANES{} < end - row", lanes)
                               : fmt::format("owned_lanes{}({}, row, end)", lanes, state_));
      if (takes_twin_.empty()) return call("body");
      out_.block(fmt::format("if ({})", takes_twin_), [&] { call("twin"); });
      out_.block("else", [&] { call("body"); });
    });
  }

  void regrouped_vectors() {
    const int lanes = kernel_.lanes;
    out_.block("for (int first = STEP_BEGIN(launch); first < end; first += REGROUPED_ROWS)", [&] {
      out_.line("const int rows = LESSER(end - first, REGROUPED_ROWS);");
      out_.line("uchar paths[REGROUPED_ROWS];");
      out_.line("for (int row = first; row < first + rows; ++row)");
      out_.line("  paths[row - first] = {}[row] == OWNED ? {} : PATHS;", state_, path_text_);
      out_.line("int order[REGROUPED_ROWS + WIDEST];");
      out_.block(
          fmt::format(
              "for (int i = 0, count = regroup(order, paths, first, rows); i < count; i += {})",
              lanes),
          [&] {
            out_.line("const int{0} row = GATHER{0}(int{0}, FROM_COLUMN, (order + i), LANES{0});",
                      lanes);
            out_.line("int{0} live = LANES{0} < count - i;", lanes);
            call("body");
          });
    });
  }

  void rows() {
    if (kernel_.lanes > 1) {
      out_.line("const int end = STEP_END(launch);");
      return path_ ? regrouped_vectors() : vectors();
    }
    const auto one_row = [&] {
      if (on_grid_) {
        out_.line("const int line = row / {}, x = {};", width_, x_of("row % " + width_));
        line_coordinates(own_lines_ + "[line]");
      }
      call("body", state_.empty() ? "" : state_ + "[row] == OWNED");
    };
    if (target_.shape == Shape::Cpu && !edge_starts_.empty())
      return out_.block(fmt::format("{}FOR_STEP_BY_WORK(row, launch, {})", hint(), edge_starts_),
                        one_row);
    if (target_.shape != Shape::Gpu)
      return out_.block(fmt::format("{}FOR_STEP(row, launch)", hint()), one_row);
    out_.line("if (RUN_NUMBER >= launch.rows) return;");
    out_.line("const int row = launch.first + RUN_NUMBER;");
    one_row();
  }

  void find_lines(int population) {
    const auto& reach = step_.stencil;

    out_.line("int window{}[{}];", population, (2 * reach[1] + 1) * (2 * reach[2] + 1));
    out_.line(
        "if (!find_lines(window{}, status, {}, {}, {}, (int2)(y, z), (int2)({}, {}), (int2)({}, "
        "{}), "
        "{})) continue;",
        population, signature_.name({Kind::Tiles, population}),
        signature_.name({Kind::Wanted, population}), cuts_.empty() ? "0" : cuts_, reach[1],
        reach[2], size_[1], size_[2], program_.space.periodic);
  }

  /// A processor's own prefetching stops at each page, which holds back a grid beyond its caches.
  void prefetch() {
    if (target_.shape != Shape::Cpu || is_bytewise()) return;
    out_.block(fmt::format("if ({} * {} * {} >= LARGE_GRID)", size_[0], size_[1], size_[2]), [&] {
      for (const Argument& argument : signature_.kernel_arguments()) {
        const bool is_own = argument.kind == Kind::Column && argument.index == step_.population;
        if (!is_own && argument.kind != Kind::Result) continue;
        out_.line("PREFETCH({} + row + (long){} * {} + 256);", signature_.name(argument),
                  is_own ? step_.stencil[1] : 0, width_);
      }
    });
  }

  /// The interior of a line is where no offset of the stencil leaves it. It is taken in whole
  /// vectors, of which the last may overlap the one before, unless that would repeat a birth or a
  /// record. On a long line the second overlaps the first too, so that the rest are aligned.
  void interior() {
    const int lanes = kernel_.lanes;
    const bool aligns = lanes > 1 && !is_bytewise() && kernel_.effects.outboxes.empty();
    out_.block(
        fmt::format("SCALAR_LOOP for (int x = {0}, last = {0} + interior - {1}; x < last + {1};)",
                    x_of(std::to_string(step_.stencil[0])), lanes),
        [&] {
          out_.line("x = LESSER(x, last);");
          if (aligns)
            out_.line("const int misaligned = interior < LONG_LINE * {} ? 0 : (origin + x) & {};",
                      lanes, lanes - 1);
          out_.line("const int places = {}last + {} - x;",
                    aligns ? fmt::format("misaligned ? {} : ", lanes) : "", lanes);
          const std::string head =
              fmt::format("{0}for (const int stop = x + (places & -{1}); x < stop; x += {2})",
                          is_bytewise() ? "BYTEWISE " : (lanes == 1 ? hint() : ""), lanes,
                          functions_.at("interior").lanes);
          out_.block(head, [&] {
            out_.line("const int row = origin + x;");
            prefetch();
            if (functions_.at("interior").lanes > 1) out_.line("int{} live = -1;", lanes);
            call("interior");
          });
          if (aligns) out_.line("if (x < last + {}) x -= misaligned;", lanes);
        });
  }

  void lines() {
    const int lanes = kernel_.lanes;
    const int margin = step_.stencil[0];
    out_.line("const int room = {} - {};", width_, 2 * int64_t{margin});
    out_.line("const int interior = room < {} ? 0 : room{};", lanes,
              kernel_.effects.outboxes.empty() ? "" : fmt::format(" / {0} * {0}", lanes));
    out_.block("FOR_STEP(line, launch)", [&] {
      line_coordinates(own_lines_ + "[line]");
      out_.line("const int origin = line * {} - ({});", width_, x_of("0"));
      for (const int population : windows_) find_lines(population);
      interior();
      if (!has_edges()) return;
      out_.block(fmt::format("{}for (int i = 0; i < {} - interior; ++i)", hint(), width_), [&] {
        out_.line("const int x = {}, row = origin + x;",
                  x_of(fmt::format("(i < {} ? i : i + interior)", margin)));
        call("edge");
      });
    });
  }

  const ir::Program& program_;
  const ir::Step& step_;
  Target target_;

  StepKernel& kernel_;
  Signature signature_;
  Marking marking_;
  std::string edge_starts_;  // if the step follows its vertex's edges
  bool on_grid_ = false;
  std::array<std::string, 3> size_;  // of the grid, as C
  std::string width_;                // of the rank's part of a line
  std::string cuts_;                 // if it has only a part
  std::set<int> windows_;            // populations
  ir::Expr path_;                    // by which agents are regrouped
  std::string path_text_;
  std::string takes_twin_;  // the condition for a vector to take the second body
  std::string state_;
  std::string own_lines_;
  std::map<std::string, Function> functions_;
  Text out_;
};

}  // namespace

std::string write_kernel(const ir::Program& program, const ir::Step& step, Target target,
                         const GlobalLayout& globals, StepKernel& kernel) {
  return KernelWriter(program, step, target, globals, kernel).write();
}

}  // namespace absim::codegen
