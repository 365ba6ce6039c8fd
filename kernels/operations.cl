// The IR's operations on ints that are more than one C operator, in any lane width.

#undef ANY
#undef CAST
#if WIDTH + 0 > 0
#define ANY(x) SOME(x)
#define CAST(type, x) CONVERT(V(type), x)
#else
#define ANY(x) (x)
#define CAST(type, x) ((type)(x))
#endif

INLINE Int V(in_range)(Int i, Int count) { return CAST(uint, i) < CAST(uint, count); }
INLINE Int V(bounded)(Int i, Int count) { return V(in_range)(i, count) ? i : (Int)(0); }

// Neither a zero divisor nor INT_MIN / -1 may reach the hardware, which would trap.
INLINE Int V(safe_divisor)(Int b) { return b == 0 || b == -1 ? (Int)(1) : b; }
INLINE Int V(modulo)(Int a, Int b) { return a % V(safe_divisor)(b); }

INLINE Int V(divide)(Int a, Int b) {
  return b == -1 ? CAST(int, 0U - CAST(uint, a)) : a / V(safe_divisor)(b);
}

// Truncates and saturates; NaN becomes 0.
INLINE Int V(to_int)(Real x) {
  const Real limit = R(0x1p31f);
  const Real inside = x < -limit ? -limit : (x < limit ? x : R(0));
  return CAST(int, x >= limit) ? (Int)(INT_MAX) : CAST(int, inside);
}

#if defined(__AVX512F__) && !SINGLE && WIDTH + 0 == 8
#define FUSED(a, b, c) __builtin_ia32_vfmaddpd512_mask(a, b, c, 255, 4)
enum { LESS = 1, NOT_EQUAL = 4 };

// Roots and divisions queue for one slow unit, so roots go to the multipliers instead: an estimate,
// Goldschmidt's iteration, and a last step of Newton's. The remainder then shows whether the result
// is the correctly rounded one, and the rare vector that fails goes to the slow unit after all.
INLINE Real V(square_root)(Real x) {
  const uchar is_nonzero = __builtin_ia32_cmppd512_mask(x, R(0), NOT_EQUAL, 255, 4);
  const Real estimate = __builtin_ia32_rsqrt14pd512_mask(x, R(0), is_nonzero);
  Real root = x * estimate;
  Real half_inverse = R(0.5) * estimate;
  const Real error = FUSED(-root, half_inverse, R(0.5));
  const Real factor = FUSED(R(1.5) * error, error, error);
  root = FUSED(root, factor, root);
  half_inverse = FUSED(half_inverse, factor, half_inverse);
  root = FUSED(FUSED(-root, root, x), half_inverse, root);

  // Half a unit in the last place, on the nearer side of a power of two, times twice the root.
  const Real allowed = root * FROM_BITS((BITS(root) - 1) & BITS(R(INFINITY))) * R(0x1.ffffep-53);
  const Real remainder = FROM_BITS(BITS(FUSED(-root, root, x)) & ~BITS(R(-0.0)));
  const uchar is_large = __builtin_ia32_cmppd512_mask(R(0x1p-900), x, LESS, 255, 4);  // so nothing underflows
  if (__builtin_ia32_cmppd512_mask(remainder, allowed, LESS, is_large, 4) == is_nonzero) return root;
  return sqrt(x);
}
#else
INLINE Real V(square_root)(Real x) { return sqrt(x); }
#endif
