// Learns for one kernel whether a launch is faster on one thread or shared among all.
#pragma once

#include <array>
#include <cstdint>

namespace absim::device {

constexpr int kMostPartsForThread = 8;

/// A kernel may serve populations of very different sizes, so each power of two of rows is judged
/// apart.
class ThreadChoice {
 public:
  /// Into how many parts the next launch should be cut. With 1, the caller does it alone.
  int parts(int64_t rows, int threads) const;

  /// A long launch is not tried on one thread. Now and then its first part runs before the others
  /// instead, and is noted as if all rows had taken as long.
  bool wants_first_part_alone(int64_t rows) const;

  void note(int64_t rows, bool was_shared, double seconds);

 private:
  struct Size {
    // Seconds for each row, or 0 if that way has not been tried.
    double alone = 0;
    double shared = 0;
    int64_t launches = 0;
  };

  Size known(int64_t rows) const;

  std::array<Size, 64> sizes_{};
};

}  // namespace absim::device
