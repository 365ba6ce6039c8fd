#include "codegen/expression_writer.h"

#include "analysis/small_counters.h"
#include "codegen/cost.h"
#include "ir/message_layout.h"
#include "support/strings.h"

namespace absim::codegen {
namespace {

using ir::Expr;
using ir::Op;
using ir::Scalar;
using Kind = Argument::Kind;

// Those of kernels/, which carry their lane width in their names.
const std::map<Op, std::string> kLibrary = {
    {Op::InRange, "in_range"},  {Op::Bounded, "bounded"}, {Op::Round, "exact_round"},
    {Op::Exp, "exact_exp"},     {Op::Log, "exact_log"},   {Op::Cbrt, "exact_cbrt"},
    {Op::Sin, "exact_sin"},     {Op::Cos, "exact_cos"},   {Op::Tan, "exact_tan"},
    {Op::Asin, "exact_asin"},   {Op::Acos, "exact_acos"}, {Op::Atan, "exact_atan"},
    {Op::Sinh, "exact_sinh"},   {Op::Cosh, "exact_cosh"}, {Op::Tanh, "exact_tanh"},
    {Op::Atan2, "exact_atan2"}, {Op::Pow, "exact_pow"},   {Op::Wraparound, "wraparound"},
    {Op::Shortest, "shortest"}, {Op::Abs, "magnitude"}};

// OpenCL's own, where it promises the exact result.
const std::map<Op, std::string> kExact = {
    {Op::Popcount, "popcount"}, {Op::Sqrt, "sqrt"}, {Op::Floor, "floor"}, {Op::Ceil, "ceil"}};

const std::map<Op, const char*> kSymbols = {
    {Op::Add, "+"},        {Op::Offset, "+"},    {Op::Subtract, "-"},   {Op::Multiply, "*"},
    {Op::Divide, "/"},     {Op::Remainder, "%"}, {Op::ShiftLeft, "<<"}, {Op::ShiftRight, ">>"},
    {Op::And, "&"},        {Op::Or, "|"},        {Op::Xor, "^"},        {Op::Less, "<"},
    {Op::LessEqual, "<="}, {Op::Equal, "=="},    {Op::NotEqual, "!="}};

const std::map<Op, std::string> kWrapping = {
    {Op::Add, "ADD"}, {Op::Subtract, "SUB"}, {Op::Multiply, "MUL"}};

}  // namespace

ExpressionWriter::ExpressionWriter(const ir::Program& program, const ir::Step& step,
                                   const Variant& variant, Signature& signature)
    : variation(program, step, {variant.lanes, variant.is_regrouped, variant.searches_apart}),
      program_(program),
      step_(step),
      variant_(variant),
      lanes_(variant.lanes),
      signature_(signature),

      variables_(step.code.variables.size()),
      small_counters_(analysis::small_counters(step.code)) {}

bool ExpressionWriter::is_bytes(int variable) const {
  return small_counters_.contains(variable) &&
         (variant_.is_bytewise || variation.of_variable(variable) == Form::Varying);
}

const std::string& ExpressionWriter::variable(int index) {
  if (variables_[index].empty())
    variables_[index] = signature_.names.fresh(step_.code.variables[index].name);
  return variables_[index];
}

std::string ExpressionWriter::column(int population, int column) {
  return signature_.name({Kind::Column, population, column});
}

void ExpressionWriter::declare_ahead(Text& out) {
  if (own_id_) out.line("const long{} _id = {};", lanes_, wide(own_id_));
  for (const auto& [global, name] : globals_) {
    const int table = signature_.layout.table_of(global);
    out.line("global const {0}* const {1} = (global const {0}*)({2} + {3});",
             stored_type_name(program_.globals[global].type), name,
             signature_.name({Kind::Table, table}),
             signature_.layout.tables[table].members.at(global));
  }
}

std::string ExpressionWriter::text(const Expr& expr) {
  const Op op = expr->op;
  const std::vector<Expr>& in = expr->operands;
  if (op == Op::Literal || op == Op::Constant) return signature_.invariant(expr);
  if (op == Op::Variable)
    return is_bytes(expr->index) && lanes_ > 1 ? cast(Scalar::Int, variable(expr->index))
                                               : variable(expr->index);
  if (ir::is_storage(op)) return load(expr);
  if (!ir::is_computed(op)) return from_engine(expr);
  if (kLibrary.contains(op)) return call(kLibrary.at(op), expr);
  if (op == Op::Sqrt && is_varying(expr)) return call("root", expr);
  if (kExact.contains(op))
    return fmt::format("{}({})", kExact.at(op), bare(is_varying(expr) ? wide(in[0]) : text(in[0])));
  if (op == Op::Convert) return conversion(expr);
  if (op == Op::Not) return fmt::format("({}{})", is_varying(expr) ? '~' : '!', text(in[0]));
  if (op >= Op::Less && op <= Op::NotEqual) return comparison(expr);
  if (op != Op::Select) return arithmetic(expr);
  if (is_uniform(expr)) return fmt::format("({} ? {} : {})", text(in[0]), text(in[1]), text(in[2]));
  if (is_uniform(in[0]))
    return fmt::format("({} ? {} : {})", text(in[0]), wide(in[1]), wide(in[2]));
  return blend(expr->type, text(in[0]), wide(in[1]), wide(in[2]));
}

std::string ExpressionWriter::wide(const Expr& expr) {
  if (lanes_ == 1 || is_varying(expr)) return text(expr);
  if (!is_uniform(expr)) return fmt::format("({} + LANES{})", text(expr), lanes_);
  if (expr->type == Scalar::Bool) return as_mask(text(expr));
  return fmt::format("(({})({}))", type_name(expr->type, lanes_), bare(text(expr)));
}

// The conversion keeps Oclgrind from mixing scalar and vector bools, which it gets wrong.
std::string ExpressionWriter::as_mask(const std::string& condition) const {
  if (lanes_ == 1) return condition;
  return cast(Scalar::Int, fmt::format("(int{})(-(int){})", lanes_, condition));
}

std::string ExpressionWriter::in_lane(const Expr& expr) {
  if (is_uniform(expr)) return text(expr);
  return fmt::format(fmt::runtime(expr->type == Scalar::Bool ? "({}[lane] != 0)" : "{}[lane]"),
                     wide(expr));
}

std::string ExpressionWriter::cast(Scalar type, const std::string& vector) const {
  return fmt::format("CONVERT({}, {})", type_name(type, lanes_), bare(vector));
}

std::string ExpressionWriter::blend(Scalar type, const std::string& mask, const std::string& yes,
                                    const std::string& no) const {
  return fmt::format("({} ? {} : {})", size_of(type) == 8 ? cast(Scalar::Long, mask) : mask, yes,
                     no);
}

std::string ExpressionWriter::load(const Expr& expr) {
  const Expr& offset = expr->operands.back();
  if (expr->op == Op::Element) {
    if (is_uniform(offset)) return fmt::format("{}[{}]", variable(expr->index), bare(text(offset)));
    return fmt::format("GATHER{}({}, FROM_LOCAL, {}, {})", lanes_, type_name(expr->type, lanes_),
                       variable(expr->index), wide(offset));
  }

  std::string array;
  Expr index = offset;
  if (expr->op == Op::Network) {
    const bool is_vertex = expr->column == ir::kVertices;
    if (is_vertex && variant_.rows_are_vertices) return text(offset);
    array = signature_.name(is_vertex ? Argument{Kind::OwnLines}
                                      : Argument{Kind::EdgeArray, expr->index, expr->column});
  } else if (expr->op == Op::Global) {
    if (!globals_.contains(expr->index))
      globals_[expr->index] = signature_.names.fresh(program_.globals[expr->index].name);
    array = globals_[expr->index];
    const GlobalLayout& layout = signature_.layout;
    const auto stride = static_cast<int64_t>(layout.tables[layout.table_of(expr->index)].row_bytes /
                                             size_of(expr->type));
    if (stride > 1) index = ir::convert(Scalar::Long, offset) * ir::literal(Scalar::Long, {stride});
  } else if (expr->op == Op::Roster) {
    array = signature_.name({Kind::Roster, expr->index});
  } else {
    const bool is_message = expr->op == Op::Inbox;
    array = signature_.name(
        {is_message ? Kind::Messages : (expr->op == Op::Distant ? Kind::Distant : Kind::Column),
         expr->index, expr->column});
    const std::vector<ir::ColumnSpec>& columns = is_message
                                                     ? program_.outboxes[expr->index].columns
                                                     : program_.populations[expr->index].columns;
    const int width = expr->column < 0 ? 1 : columns[expr->column].width;
    // Lanes that are switched off read too, and their fetch may have found nothing.
    const Expr& found = expr->operands[0];
    const Expr row = expr->op == Op::Distant && lanes_ > 1
                         ? found & make(Op::ShiftRight, {ir::integer(-1) - found, ir::integer(31)})
                         : found;
    index = width == 1 ? row
                       : ir::convert(Scalar::Long, row) * ir::literal(Scalar::Long, {width}) +
                             ir::convert(Scalar::Long, offset);
  }
  // The start of a line is added to the pointer first. A compiler can then keep that pointer
  // throughout the line, where a sum of ints would have to be widened for each place.
  if (index->op == Op::Offset && is_uniform(index->operands[0]) && !is_varying(index)) {
    array = fmt::format("({} + {})", array, text(index->operands[0]));
    index = Expr(index->operands[1]);
  }
  if (is_uniform(index)) return fmt::format("{}[{}]", array, bare(text(index)));
  const std::string type = stored_type_name(expr->type);
  // Such rows lie anywhere, so idle lanes take the first and spare the cache.
  const bool is_masked =
      !active_lanes.empty() && (expr->op == Op::Roster || expr->op == Op::Distant);
  const std::string rows =
      is_masked ? fmt::format("({} & {})", text(index), cast(index->type, active_lanes))
                : text(index);
  const std::string vector =
      is_varying(index)
          ? fmt::format("GATHER{0}({1}{0}, FROM_COLUMN, {2}, {3})", lanes_, type, array, rows)
          : fmt::format("LOAD({}, {}, {} + {})", type, lanes_, array, text(index));
  return expr->type == Scalar::Bool ? fmt::format("(-{})", cast(Scalar::Int, vector)) : vector;
}

std::string ExpressionWriter::from_engine(const Expr& expr) {
  const auto stencil = [&](const char* format) {
    return fmt::format(fmt::runtime(format), text(expr->operands[0]), text(expr->operands[1]));
  };
  switch (expr->op) {
    case Op::Row: return "row";
    case Op::Event: return event_column(*expr);
    case Op::Timestep: return "launch.timestep";
    case Op::FirstId: return "launch.first_id";
    case Op::Uniform:
    case Op::UpTo: return draw(expr);
    case Op::StencilHas: return variant_.interior ? "true" : stencil("in_range(x + {}, {})");
    case Op::StencilX:
      return stencil(variant_.interior
                         ? "(x + {0})"
                         : "(x + {0} + (x + {0} < 0 ? {1} : x + {0} < {1} ? 0 : -{1}))");
    default: break;
  }
  if (program_.space.kind == ir::Space::Kind::Grid) return {"xyz"[expr->index]};
  if (variant_.rows_are_vertices)
    return lanes_ == 1 ? "row" : fmt::format("(row + LANES{})", lanes_);
  const std::string tiles = signature_.name({Kind::OwnLines});
  return lanes_ == 1 ? tiles + "[row]" : fmt::format("LOAD(int, {}, {} + row)", lanes_, tiles);
}

// The lanes' own ids are loaded at the start. A compiler can then take the part of a draw that
// depends only on them out of loops.
std::string ExpressionWriter::drawer(const Expr& draw) {
  const Expr& id = draw->operands[0];
  if (lanes_ == 1 || id->op != Op::Member || id->column != ir::Population::kId ||
      id->operands[0]->op != Op::Row)
    return bare(wide_if_varying(draw, id));
  own_id_ = id;
  return "_id";
}

std::string ExpressionWriter::draw(const Expr& expr) {
  const auto operand = [&](int index) {
    return bare(wide_if_varying(expr, expr->operands[index]));
  };
  const std::string counter =
      fmt::format("launch.seed, {}, {}, {}, {}",
                  expr->index == ir::kSameInAllTimesteps ? "0" : "launch.timestep", drawer(expr),
                  operand(1), operand(2));
  const bool is_fraction = expr->op == Op::Uniform;
  const std::string last = is_fraction ? "" : ", " + operand(3);
  if (variant_.draws_ahead)
    return fmt::format("{}(bits_ahead(&_ahead, {}){})", is_fraction ? "fraction_of" : "up_to_of",
                       counter, last);
  return fmt::format("{}({}{})", name_for(is_fraction ? "random_fraction" : "random_up_to", expr),
                     counter, last);
}

std::string ExpressionWriter::event_column(const ir::Node& node) const {
  if (node.column < 0) return "event->kind";
  if (node.column == ir::Outbox::kTime) return "as_double(event->time)";
  if (node.column == ir::Outbox::kDepth) return "event->depth";
  return fmt::format("SLOT({}, event, {})", stored_type_name(node.type),
                     word_of(program_.outboxes[node.index], node.column));
}

std::string ExpressionWriter::conversion(const Expr& expr) {
  const Expr& from = expr->operands[0];
  if (ir::is_real(from->type) && !ir::is_real(expr->type))
    return call("to_" + type_name(expr->type), expr);
  if (is_uniform(expr)) return fmt::format("(({}){})", type_name(expr->type), text(from));
  return cast(expr->type,
              from->type == Scalar::Bool ? fmt::format("(-{})", wide(from)) : wide(from));
}

std::string ExpressionWriter::arithmetic(const Expr& expr) {
  const std::vector<Expr>& in = expr->operands;
  const bool is_long = expr->type == Scalar::Long;
  const bool is_integer = is_long || expr->type == Scalar::Int;
  // Only scalar integers need help to wrap.
  const bool wraps = is_integer && !is_varying(expr);
  const std::string suffix = is_long ? "_LONG" : "";
  if (expr->op == Op::Negate) {
    return wraps ? fmt::format("SUB{}(0, {})", suffix, bare(text(in[0])))
                 : fmt::format("(-{})", wide_if_varying(expr, in[0]));
  }
  if (wraps && kWrapping.contains(expr->op)) {
    return fmt::format("{}{}({}, {})", kWrapping.at(expr->op), suffix, bare(text(in[0])),
                       bare(text(in[1])));
  }
  if (expr->op == Op::Remainder && !is_integer) return call("exact_fmod", expr);
  const bool divides = is_integer && (expr->op == Op::Divide || expr->op == Op::Remainder);
  if (divides && !(is_literal(in[1]) && in[1]->value.integer > 0)) {
    return call((expr->op == Op::Divide ? "divide" : "modulo") + lower_case(suffix), expr);
  }
  return infix(expr, kSymbols.at(expr->op));
}

std::string ExpressionWriter::comparison(const Expr& expr) {
  const std::string result = infix(expr, kSymbols.at(expr->op));
  return is_varying(expr) && size_of(expr->operands[0]->type) == 8 ? cast(Scalar::Bool, result)
                                                                   : result;
}

std::string ExpressionWriter::infix(const Expr& expr, const char* symbol) {
  // OpenCL widens a scalar number by itself, except on the left of a shift.
  const auto operand = [&](const Expr& e) {
    const bool widens = is_uniform(e) && e->type != Scalar::Bool && expr->op != Op::ShiftLeft &&
                        expr->op != Op::ShiftRight;
    return widens ? text(e) : wide_if_varying(expr, e);
  };
  return fmt::format("({} {} {})", operand(expr->operands[0]), symbol, operand(expr->operands[1]));
}

std::string ExpressionWriter::name_for(const std::string& function, const Expr& expr) const {
  return (variant_.is_compact && is_large_function(expr->op) ? "call_" : "") + function +
         (is_varying(expr) ? std::to_string(lanes_) : "");
}

std::string ExpressionWriter::call(const std::string& function, const Expr& expr) {
  std::vector<std::string> arguments;
  for (const Expr& operand : expr->operands)
    arguments.push_back(bare(wide_if_varying(expr, operand)));
  return fmt::format("{}({})", name_for(function, expr), join(arguments, ", "));
}

std::string ExpressionWriter::wide_if_varying(const Expr& parent, const Expr& operand) {
  return is_varying(parent) ? wide(operand) : text(operand);
}

}  // namespace absim::codegen
