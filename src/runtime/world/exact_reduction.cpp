#include "runtime/world/exact_reduction.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <utility>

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
  if (reduction_ == Reduction::Count) return Shared::ROWS;
  if (reduction_ == Reduction::Squares) return Shared::SQUARES;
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
  ++total_.rows;
  if (reduction_ == Reduction::Count) return;
  const bool is_float = is_real(type_);
  // Each half of a long is exact as a double.
  const double high = is_float ? value.real() : static_cast<double>(value.integer >> 32) * 0x1p32;
  const double low = is_float ? 0 : static_cast<double>(value.integer & 0xffffffff);
  if (reduction_ == Reduction::CountEqual) {
    total_.value +=
        (is_float ? value.real() == wanted_.real() : value.integer == wanted_.integer) ? 1 : 0;
  } else if (is_extreme()) {
    const int64_t key = flipped(bits_of(value)) ^ (reduction_ == Reduction::Min ? -1 : 0);
    total_.value = is_float && std::isnan(value.real()) ? INT64_MAX : std::max(total_.value, key);
  } else if (reduction_ == Reduction::Squares) {
    add_square(high, low);
  } else if (is_float || type_ == Scalar::Long) {
    add_exactly(high);
    add_exactly(low);
  } else {
    total_.value += value.integer;
  }
}

// The limbs cannot hold the square of every double. The least ones count as 0.
void ExactReduction::add_square(double high, double low) {
  if (!(std::abs(high) < 0x1p512)) return add_exactly(high * high);
  if (low == 0 && std::abs(high) < 0x1p-485) return;
  for (const auto& [a, b] : {std::pair(high, high), {2 * high, low}, {low, low}}) {
    add_exactly(a * b);
    add_exactly(std::fma(a, b, -(a * b)));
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

size_t ExactReduction::words() const {
  const bool has_limbs = reduction_ == Reduction::Squares ||
                         (kernel_op() == Shared::SUM && (is_real(type_) || type_ == Scalar::Long));
  return (has_limbs ? sizeof(Partial) : offsetof(Partial, nans)) / sizeof(int64_t);
}

void ExactReduction::merge(std::span<const int64_t> words) {
  Partial partial{};
  std::memcpy(&partial, words.data(), words.size_bytes());
  total_.rows += partial.rows;
  total_.value =
      is_extreme() ? std::max(total_.value, partial.value) : total_.value + partial.value;
  total_.nans += partial.nans;
  for (const int sign : {0, 1}) total_.infinities[sign] += partial.infinities[sign];
  for (int i = 0; i < Shared::LIMBS; ++i) total_.limbs[i] += partial.limbs[i];
}

void ExactReduction::join(std::span<ExactReduction* const> all,
                          const cluster::Communicator& ranks) {
  if (ranks.size() == 1) return;
  std::vector<int64_t> sums;
  std::vector<int64_t> maxima;
  for (ExactReduction* each : all) {
    if (each->is_extreme()) {
      maxima.push_back(each->total_.value);
      continue;
    }
    carry(each->total_.limbs);
    sums.resize(sums.size() + each->words());
    std::memcpy(&sums[sums.size() - each->words()], &each->total_, each->words() * sizeof(int64_t));
  }
  ranks.sum_and_max(sums, maxima);
  const int64_t* sum = sums.data();
  auto maximum = maxima.begin();
  for (ExactReduction* each : all) {
    if (each->is_extreme()) {
      each->total_.value = *maximum++;
      continue;
    }
    std::memcpy(&each->total_, std::exchange(sum, sum + each->words()),
                each->words() * sizeof(int64_t));
  }
}

std::pair<double, double> ExactReduction::sum_in_two() const {
  ExactReduction rest = *this;
  rest.add_exactly(static_cast<double>(total_.value >> 32) * 0x1p32);
  rest.add_exactly(static_cast<double>(total_.value & 0xffffffff));
  const double high = rest.exact_sum();
  rest.add_exactly(-high);
  return {high, rest.exact_sum()};
}

// n * sum(x^2) - sum(x)^2 loses most of its bits where the mean is large, so it is summed exactly
// too.
double ExactReduction::variance(const ExactReduction& squares) const {
  const auto rows = static_cast<double>(total_.rows);
  const auto [high, low] = sum_in_two();
  const auto [high_squares, low_squares] = squares.sum_in_two();
  ExactReduction spread(Reduction::Sum, Scalar::Float64);
  for (const auto& [a, b] : {std::pair(rows, high_squares),
                             {rows, low_squares},
                             {-high, high},
                             {-2 * high, low},
                             {-low, low}}) {
    spread.add_exactly(a * b);
    spread.add_exactly(std::fma(a, b, -(a * b)));
  }
  return std::max(spread.exact_sum(), 0.0) / (rows * rows);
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

Cell ExactReduction::result(Reduction read, Scalar as) const {
  if (is_extreme()) return extreme();
  if (!is_real(as)) {
    if (is_real(type_) && std::isnan(wanted_.real())) return {};  // the kernel compares bits
    if (read == Reduction::SumFits) return {integer_sum() ? 1 : 0};
    if (read == Reduction::Sum) return {integer_sum().value_or(0)};
    return {read == Reduction::Count ? total_.rows : total_.value};
  }
  const bool has_limbs = is_real(type_) || type_ == Scalar::Long;
  double value = has_limbs ? exact_sum() : static_cast<double>(total_.value);
  if (read == Reduction::Mean) value /= static_cast<double>(total_.rows);
  return Cell::of_real(as == Scalar::Float32 ? static_cast<float>(value) : value);
}

}  // namespace absim::runtime
