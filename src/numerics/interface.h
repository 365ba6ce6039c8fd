// The structs and constants that the host shares with the kernels, in both precisions.
#pragma once

#include <cstdint>

namespace absim::numerics {

template <typename Real>
struct Interface {
  using real = Real;
  using ulong = uint64_t;
  using uint = uint32_t;
#define INLINE static
#define global
#include "kernels/interface.cl"
#undef global
#undef INLINE
};

/// For the parts that hold no floats.
using Shared = Interface<double>;

}  // namespace absim::numerics
