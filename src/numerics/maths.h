// The kernels' maths and random functions, compiled for the host in both precisions, so that the
// interpreter gets the devices' bits.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names and types
#define INLINE static
#define OUTLINED static
#define UNROLL
#define V(name) name
#define R(number) static_cast<Real>(number)
#define BITS(x) std::bit_cast<Word>(x)
#define FROM_BITS(x) std::bit_cast<Real>(static_cast<Word>(x))
#define CAST(type, x) static_cast<type>(x)
#define ANY(x) (x)
// NOLINTEND(bugprone-macro-parentheses)

namespace absim::numerics {

using std::floor, std::fma, std::sqrt;
using Int = int32_t;
using Long = int64_t;
using Ulong = uint64_t;
using ulong = uint64_t;

/// Structs rather than namespaces, so that the precision can be a template argument.
struct Binary64 {
  using Real = double;
  using Word = uint64_t;
  using word = Word;
  static constexpr bool SINGLE = false;
#include "kernels/maths.cl"
#include "kernels/philox.cl"
#include "kernels/random.cl"
};

struct Binary32 {
  using Real = float;
  using Word = uint32_t;
  using word = Word;
  static constexpr bool SINGLE = true;
#include "kernels/maths.cl"
#include "kernels/philox.cl"
#include "kernels/random.cl"
};

}  // namespace absim::numerics

#undef INLINE
#undef OUTLINED
#undef UNROLL
#undef V
#undef R
#undef BITS
#undef FROM_BITS
#undef CAST
#undef ANY
