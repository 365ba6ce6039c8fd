#include "runtime/world/exact_reduction.h"

#include <algorithm>
#include <cmath>

namespace absim::runtime {
namespace {

using ir::Cell;
using ir::Scalar;
using numerics::Shared;
using Limbs = std::span<int64_t, Shared::LIMBS>;

constexpr int kLeastExponent = -1074;  // of the lowest limb's lowest bit

/// Leaves every limb but the top one in [0, 2^32).
void carry(Limbs limbs) {
  for (size_t i = 0; i + 1 < limbs.size(); ++i) {
    limbs[i + 1] += limbs[i] >> 32;
    limbs[i] &= 0xffffffff;
  }
}

/// To nearest, ties to even, for limbs that are carried and not negative.
double rounded(Limbs limbs) {
  const auto bit = [&](int i) { return i < 0 ? 0 : (limbs[i / 32] >> (i % 32)) & 1; };
  int top = 32 * Shared::LIMBS - 1;
  while (top > 0 && bit(top) == 0) --top;
  const int last = std::max(top - 52, 0);
  int64_t mantissa = 0;
  for (int i = top; i >= last; --i) mantissa = 2 * mantissa + bit(i);
  int64_t beyond_half = 0;
  for (int i = last - 2; i >= 0 && beyond_half == 0; --i) beyond_half = bit(i);
  mantissa += bit(last - 1) & (beyond_half | mantissa);
  return std::ldexp(static_cast<double>(mantissa), last + kLeastExponent);
}

}  // namespace

ExactReduction::ExactReduction(Reduction reduction, Scalar type, Cell wanted)
    : reduction_(reduction), type_(type), wanted_(wanted) {
  if (is_extreme()) total_.value = INT64_MIN;
}

int ExactReduction::kernel_op() const {
  if (is_extreme()) return reduction_ == Reduction::Min ? Shared::LEAST : Shared::GREATEST;
  return reduction_ == Reduction::CountEqual ? Shared::COUNT_EQUAL : Shared::SUM;
}

int ExactReduction::kernel_type() const {
  if (is_real(type_)) return type_ == Scalar::Float32 ? Shared::FLOATS : Shared::DOUBLES;
  if (type_ == Scalar::Long) return Shared::LONGS;
  return type_ == Scalar::Bool ? Shared::BOOLS : Shared::INTS;
}

int64_t ExactReduction::bits_of(Cell value) const {
  return type_ == Scalar::Float32 ? std::bit_cast<int32_t>(static_cast<float>(value.real()))
                                  : value.integer;
}

/// Turns the bits of a float into an integer that orders as the floats do, and back.
int64_t ExactReduction::flipped(int64_t bits) const {
  if (!is_real(type_) || bits >= 0) return bits;
  return bits ^ (type_ == Scalar::Float32 ? INT32_MAX : INT64_MAX);
}

void ExactReduction::add(Cell value) {
  ++rows_;
  const bool is_float = is_real(type_);
  if (reduction_ == Reduction::CountEqual) {
    total_.value +=
        (is_float ? value.real() == wanted_.real() : value.integer == wanted_.integer) ? 1 : 0;
  } else if (is_extreme()) {
    const int64_t key = flipped(bits_of(value)) ^ (reduction_ == Reduction::Min ? -1 : 0);
    total_.value = is_float && std::isnan(value.real()) ? INT64_MAX : std::max(total_.value, key);
  } else if (is_float) {
    add_exactly(value.real());
  } else if (type_ == Scalar::Long) {
    // Each half is exact as a double.
    add_exactly(static_cast<double>(value.integer >> 32) * 0x1p32);
    add_exactly(static_cast<double>(value.integer & 0xffffffff));
  } else {
    total_.value += value.integer;
  }
}

void ExactReduction::add_exactly(double value) {
  if (!std::isfinite(value)) {
    ++(std::isnan(value) ? total_.nans : total_.infinities[value < 0 ? 1 : 0]);
    return;
  }
  while (value != 0) {
    const int limb = (std::ilogb(value) - kLeastExponent) / 32;
    const int exponent = 32 * limb + kLeastExponent;
    const double digit = std::trunc(std::ldexp(value, -exponent));
    total_.limbs[limb] += static_cast<int64_t>(digit);
    value -= std::ldexp(digit, exponent);
  }
}

void ExactReduction::merge(const Partial& partial) {
  total_.value =
      is_extreme() ? std::max(total_.value, partial.value) : total_.value + partial.value;
  total_.nans += partial.nans;
  for (const int sign : {0, 1}) total_.infinities[sign] += partial.infinities[sign];
  for (int i = 0; i < Shared::LIMBS; ++i) total_.limbs[i] += partial.limbs[i];
}

void ExactReduction::join(const cluster::Communicator& ranks) {
  if (is_extreme()) return ranks.max({&total_.value, 1});
  carry(total_.limbs);
  std::vector<int64_t> terms = {rows_, total_.value, total_.nans, total_.infinities[0],
                                total_.infinities[1]};
  const auto scalars = std::ssize(terms);
  if (is_real(type_) || type_ == Scalar::Long)
    terms.insert(terms.end(), std::begin(total_.limbs), std::end(total_.limbs));
  ranks.sum(terms);
  rows_ = terms[0];
  total_ = {terms[1], terms[2], {terms[3], terms[4]}};
  std::copy(terms.begin() + scalars, terms.end(), total_.limbs);
}

double ExactReduction::exact_sum() const {
  const auto [above, below] = total_.infinities;
  if (total_.nans > 0 || (above > 0 && below > 0)) return NAN;
  if (above > 0 || below > 0) return above > 0 ? INFINITY : -INFINITY;
  Partial copy = total_;
  carry(copy.limbs);
  if (copy.limbs[Shared::LIMBS - 1] >= 0) return rounded(copy.limbs);
  for (int64_t& limb : copy.limbs) limb = -limb;
  carry(copy.limbs);
  return -rounded(copy.limbs);
}

std::optional<int64_t> ExactReduction::integer_sum() const {
  if (type_ != Scalar::Long) return total_.value;
  Partial copy = total_;
  carry(copy.limbs);
  const auto bit = [&](int i) { return (copy.limbs[i / 32] >> (i % 32)) & 1; };
  constexpr int kOne = -kLeastExponent;
  uint64_t sum = 0;
  for (int i = kOne + 63; i >= kOne; --i) sum = 2 * sum + bit(i);
  for (int i = kOne + 64; i < 32 * Shared::LIMBS; ++i) {
    if (bit(i) != bit(kOne + 63)) return std::nullopt;
  }
  return static_cast<int64_t>(sum);
}

Cell ExactReduction::extreme() const {
  const bool is_least = reduction_ == Reduction::Min;
  if (is_real(type_) && total_.value == INT64_MAX) return Cell::of_real(NAN);
  if (total_.value == INT64_MIN && type_ != Scalar::Long) {  // of no rows at all
    if (is_real(type_)) return Cell::of_real(is_least ? INFINITY : -INFINITY);
    return {is_least ? INT32_MAX : INT32_MIN};
  }
  const int64_t bits = flipped(total_.value ^ (is_least ? -1 : 0));
  return type_ == Scalar::Float32 ? Cell::of_real(std::bit_cast<float>(static_cast<int32_t>(bits)))
                                  : Cell{bits};
}

Cell ExactReduction::result(Scalar as) const {
  if (is_extreme()) return extreme();
  if (!is_real(as)) {
    if (is_real(type_) && std::isnan(wanted_.real())) return {};  // the kernel compares bits
    if (reduction_ == Reduction::SumFits) return {integer_sum() ? 1 : 0};
    if (reduction_ == Reduction::Sum) return {integer_sum().value_or(0)};
    return {reduction_ == Reduction::Count ? rows_ : total_.value};
  }
  const bool has_limbs = is_real(type_) || type_ == Scalar::Long;
  double value = has_limbs ? exact_sum() : static_cast<double>(total_.value);
  if (reduction_ == Reduction::Mean) value /= static_cast<double>(rows_);
  return Cell::of_real(as == Scalar::Float32 ? static_cast<float>(value) : value);
}

}  // namespace absim::runtime
