// A sum, count or extreme while it is being computed. The parts from rows, work-items and ranks can
// be added in any order, and the result has the same bits.
#pragma once

#include <optional>

#include "cluster/communicator.h"
#include "ir/function.h"
#include "numerics/interface.h"

namespace absim::runtime {

class ExactReduction {
 public:
  using Reduction = ir::Stmt::Reduction;
  using Partial = numerics::Shared::Partial;

  /// `type` is the column's; `wanted` is for CountEqual.
  ExactReduction(Reduction reduction, ir::Scalar type, ir::Cell wanted = {});

  Reduction kind() const { return reduction_; }

  // As kernels/reduce.cl takes them.
  int kernel_op() const;
  int kernel_type() const;
  int64_t wanted_bits() const { return bits_of(wanted_); }

  /// One row on the host.
  void add(ir::Cell value);

  /// How many longs of a Partial it uses.
  size_t words() const;

  /// The rows of a work-item.
  void merge(std::span<const int64_t> words);
  void count(int64_t rows) { total_.rows += rows; }

  /// Adds up the parts of all ranks, in one collective.
  static void join(std::span<ExactReduction* const> all, const cluster::Communicator& ranks);

  /// A sum of integers is exact. A sum of floats is the exact sum, rounded once.
  /// A Sum can also be `read` as SumFits or Mean.
  ir::Cell result(Reduction read, ir::Scalar as) const;

  /// Of a Sum, with the Squares of the same rows. It divides by their number.
  double variance(const ExactReduction& squares) const;

 private:
  bool is_extreme() const { return reduction_ == Reduction::Min || reduction_ == Reduction::Max; }
  int64_t bits_of(ir::Cell value) const;
  int64_t flipped(int64_t bits) const;
  void add_exactly(double value);
  void add_square(double high, double low);
  double exact_sum() const;

  /// As the sum of two doubles, which is good for 106 bits.
  std::pair<double, double> sum_in_two() const;
  /// The sum of a column of integers, if a long can hold it.
  std::optional<int64_t> integer_sum() const;
  ir::Cell extreme() const;

  Reduction reduction_;
  ir::Scalar type_;
  ir::Cell wanted_;
  Partial total_{};
};

}  // namespace absim::runtime
