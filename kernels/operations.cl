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

// The same for longs.
INLINE Long V(safe_long_divisor)(Long b) { return b == 0 || b == -1 ? (Long)(1) : b; }
INLINE Long V(modulo_long)(Long a, Long b) { return a % V(safe_long_divisor)(b); }
INLINE Long V(divide_long)(Long a, Long b) {
  return b == -1 ? CAST(long, 0UL - CAST(ulong, a)) : a / V(safe_long_divisor)(b);
}
INLINE Long V(to_long)(Real x) {
  const Real limit = R(0x1p63f);
  const Real inside = x < -limit ? -limit : (x < limit ? x : R(0));
  return CAST(long, x >= limit) ? (Long)(LONG_MAX) : CAST(long, inside);
}
