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

  /// The rows of a work-item, which are counted separately.
  void merge(const Partial& partial);
  void count(int64_t rows) { rows_ += rows; }

  void join(const cluster::Communicator& ranks);

  /// A sum of integers is exact. A sum of floats is the exact sum, rounded once.
  ir::Cell result(ir::Scalar as) const;

 private:
  bool is_extreme() const { return reduction_ == Reduction::Min || reduction_ == Reduction::Max; }
  int64_t bits_of(ir::Cell value) const;
  int64_t flipped(int64_t bits) const;
  void add_exactly(double value);
  double exact_sum() const;
  /// The sum of a column of integers, if a long can hold it.
  std::optional<int64_t> integer_sum() const;
  ir::Cell extreme() const;

  Reduction reduction_;
  ir::Scalar type_;
  ir::Cell wanted_;
  int64_t rows_ = 0;
  Partial total_{};
};

}  // namespace absim::runtime
