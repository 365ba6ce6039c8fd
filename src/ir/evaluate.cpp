#include "ir/evaluate.h"

#include <algorithm>
#include <stdexcept>

#include "numerics/maths.h"

namespace absim::ir {
namespace {

using numerics::Binary32;
using numerics::Binary64;

Cell truth(bool value) { return {value ? 1 : 0}; }

template <typename Number>
bool compare(Op op, Number a, Number b) {
  switch (op) {
    case Op::Less: return a < b;
    case Op::LessEqual: return a <= b;
    case Op::Equal: return a == b;
    case Op::NotEqual: return a != b;
    default: return a >= 0 && a < b;
  }
}

template <typename Integer>
Integer on_integers(Op op, Integer a, Integer b) {
  using Bits = std::make_unsigned_t<Integer>;  // whose arithmetic wraps
  const Bits x = a;
  const Bits y = b;
  const Bits shift = y % (8 * sizeof(Integer));
  switch (op) {
    case Op::Not: return a ^ 1;
    case Op::Negate: return -x;
    case Op::Add:
    case Op::Offset: return x + y;
    case Op::Subtract: return x - y;
    case Op::Multiply: return x * y;
    case Op::Divide: return b == -1 ? -x : a / (b == 0 ? 1 : b);
    case Op::Remainder: return b == 0 || b == -1 ? 0 : a % b;
    case Op::ShiftLeft: return x << shift;
    case Op::ShiftRight: return a >> shift;
    case Op::And: return a & b;
    case Op::Or: return a | b;
    case Op::Xor: return a ^ b;
    case Op::Bounded: return a >= 0 && a < b ? a : 0;
    case Op::Popcount: return std::popcount(x);
    default: throw std::logic_error("no such operation on integers");
  }
}

template <typename Maths>
double on_reals(Op op, typename Maths::Real a, typename Maths::Real b) {
  switch (op) {
    case Op::Negate: return -a;
    case Op::Add: return a + b;
    case Op::Subtract: return a - b;
    case Op::Multiply: return a * b;
    case Op::Divide: return a / b;
    case Op::Remainder: return std::fmod(a, b);
    case Op::Abs: return std::abs(a);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Floor: return std::floor(a);
    case Op::Ceil: return std::ceil(a);
    case Op::Round: return Maths::exact_round(a);
    case Op::Exp: return Maths::exact_exp(a);
    case Op::Log: return Maths::exact_log(a);
    case Op::Cbrt: return Maths::exact_cbrt(a);
    case Op::Sin: return Maths::exact_sin(a);
    case Op::Cos: return Maths::exact_cos(a);
    case Op::Tan: return Maths::exact_tan(a);
    case Op::Asin: return Maths::exact_asin(a);
    case Op::Acos: return Maths::exact_acos(a);
    case Op::Atan: return Maths::exact_atan(a);
    case Op::Sinh: return Maths::exact_sinh(a);
    case Op::Cosh: return Maths::exact_cosh(a);
    case Op::Tanh: return Maths::exact_tanh(a);
    case Op::Atan2: return Maths::exact_atan2(a, b);
    case Op::Pow: return Maths::exact_pow(a, b);
    case Op::Wraparound: return Maths::wraparound(a, b);
    case Op::Shortest: return Maths::shortest(a, b);
    default: throw std::logic_error("no such operation on floats");
  }
}

Cell converted(Scalar to, Scalar from, Cell value) {
  if (!is_real(to) && !is_real(from)) {
    return to == Scalar::Int ? Cell{static_cast<int32_t>(value.integer)} : value;
  }
  if (!is_real(from) && to == Scalar::Float32)
    return Cell::of_real(static_cast<float>(value.integer));
  const double x = is_real(from) ? value.real() : static_cast<double>(value.integer);
  if (is_real(to)) return Cell::of_real(to == Scalar::Float32 ? static_cast<float>(x) : x);
  if (std::isnan(x)) return {};
  if (to == Scalar::Int) return {static_cast<int32_t>(std::clamp<double>(x, INT32_MIN, INT32_MAX))};
  return {x >= 0x1p63 ? INT64_MAX : static_cast<int64_t>(std::max(x, -0x1p63))};
}

}  // namespace

Cell evaluate(const Node& node, Cell a, Cell b, Cell c) {
  const Op op = node.op;
  if (op == Op::Select) return a.integer != 0 ? b : c;
  if (op == Op::Convert) return converted(node.type, node.operands[0]->type, a);
  if (op >= Op::Less && op <= Op::InRange) {
    return truth(is_real(node.operands[0]->type) ? compare(op, a.real(), b.real())
                                                 : compare(op, a.integer, b.integer));
  }
  switch (node.type) {
    case Scalar::Float64: return Cell::of_real(on_reals<Binary64>(op, a.real(), b.real()));
    case Scalar::Float32:
      return Cell::of_real(
          on_reals<Binary32>(op, static_cast<float>(a.real()), static_cast<float>(b.real())));
    case Scalar::Long: return {on_integers(op, a.integer, b.integer)};
    default:
      return {on_integers(op, static_cast<int32_t>(a.integer), static_cast<int32_t>(b.integer))};
  }
}

Cell draw_uniform(Scalar type, const Draw& draw) {
  const auto& [seed, timestep, id, stream, number] = draw;
  return Cell::of_real(type == Scalar::Float32
                           ? Binary32::random_fraction(seed, timestep, id, stream, number)
                           : Binary64::random_fraction(seed, timestep, id, stream, number));
}

Cell draw_up_to(int32_t last, const Draw& draw) {
  return {
      Binary64::random_up_to(draw.seed, draw.timestep, draw.id, draw.stream, draw.number, last)};
}

}  // namespace absim::ir
