#include "runtime/storage/scanner.h"

#include "numerics/interface.h"

namespace absim::runtime {

void Scanner::scan(const device::Buffer& values, int32_t count) {
  if (pool_.current().shape == codegen::Shape::Gpu) return scan_in_blocks(values, count, 0);
  device::Buffer& sums = sums_[0];
  const int32_t run = pool_.current().coarse_run_length(count);
  const int32_t runs = (count - 1) / run + 1;
  fit(sums, runs * sizeof(int32_t));
  if (runs > 1) {
    pool_.over_runs("sum_runs", count, run, values, sums);
    pool_.over_runs("scan_runs", runs, runs, sums, device::Buffer());
  }
  pool_.over_runs("scan_runs", count, run, values, sums);
}

void Scanner::scan_in_blocks(const device::Buffer& values, int32_t count, size_t level) {
  const int32_t blocks = (count - 1) / numerics::Shared::SCAN_BLOCK + 1;
  device::Buffer& totals = sums_.at(level);
  fit(totals, blocks * sizeof(int32_t));
  if (blocks > 1) {
    pool_.over_groups("sum_blocks", blocks, count, values, totals);
    scan_in_blocks(totals, blocks, level + 1);
  }
  pool_.over_groups("scan_blocks", blocks, count, values, totals);
}

}  // namespace absim::runtime
