// Reductions whose result does not depend on the order of the rows. Floats are handled as bits.

// Adds mantissa * 2^position to the limbs.
INLINE void accumulate(Partial* partial, ulong mantissa, int position, bool negative) {
  const int shift = position % 32;
  const ulong above = mantissa >> (32 - shift);
  const long sign = negative ? -1 : 1;
  long* limbs = partial->limbs + position / 32;
  limbs[0] += sign * (long)((mantissa << shift) & 0xffffffffUL);
  limbs[1] += sign * (long)(above & 0xffffffffUL);
  limbs[2] += sign * (long)(above >> 32);
}

// `bits` holds a float or double with its sign in the top bit of the long. Limbs count in units
// of the least double, 2^-1074; `least` is where the type's own least number lies among them.
INLINE void add_real(Partial* partial, long bits, int fraction_bits, int top_exponent, int least) {
  const ulong fraction = bits & ((1L << fraction_bits) - 1);
  const int exponent = (int)(bits >> fraction_bits) & top_exponent;
  if (exponent != top_exponent) {
    const ulong mantissa = exponent == 0 ? fraction : fraction | (1UL << fraction_bits);
    accumulate(partial, mantissa, least + max(exponent, 1) - 1, bits < 0);
  } else if (fraction != 0) {
    ++partial->nans;
  } else {
    ++partial->infinities[bits < 0];
  }
}

#define EACH_VALUE(type, statement) \
  FOR_RUN(row, rows, run) { \
    const type value = ((global const type*)column)[row]; \
    const bool counts = !has_state || state[row] == OWNED; \
    statement; \
  }

// Counting has a loop of its own for rows that all count, which a compiler can vectorise.
#define MATCHES(type, value) ((((value) ^ (type)wanted) & mask) == 0)

// `magnitude` masks the sign off a float and is 0 for other types. Extremes are the greatest of
// keys that order as the numbers do, inverted for the least; NaN beats everything.
#define REDUCE(type, magnitude, infinity, sum) \
  if (op == COUNT_EQUAL) { \
    const type mask = (magnitude) != 0 && (wanted & (magnitude)) == 0 ? (magnitude) : (type)(-1); \
    int matches = 0; \
    if (has_state) { \
      EACH_VALUE(type, matches += counts & MATCHES(type, value)) \
    } else { \
      FOR_RUN(row, rows, run) matches += MATCHES(type, ((global const type*)column)[row]); \
    } \
    result = matches; \
  } else if (op == SUM) { \
    EACH_VALUE(type, sum) \
  } else { \
    result = LONG_MIN; \
    EACH_VALUE(type, { \
      const long key = (long)(value < 0 ? value ^ (magnitude) : value) ^ (op == LEAST ? -1 : 0); \
      if (counts) result = max(result, (value & (magnitude)) > (infinity) ? LONG_MAX : key); \
    }) \
  }

kernel void reduce(int rows, int run, global const uchar* restrict column, int type,
                   global const uchar* restrict state, int has_state, int op, long wanted,
                   global Partial* restrict partials) {
  if (RUN_BEGIN(rows, run) == rows) return;
  Partial partial = {0};
  long result = 0;
  if (type == BOOLS) {
    REDUCE(char, 0, 0, result += counts ? value : 0)
  } else if (type == INTS) {
    REDUCE(int, 0, 0, result += counts ? value : 0)
  } else if (type == LONGS) {
    REDUCE(long, 0, 0, if (counts) accumulate(&partial, abs(value), 1074, value < 0))
  } else if (type == FLOATS) {
    REDUCE(int, INT_MAX, 0x7f800000, if (counts) add_real(&partial, value, 23, 0xff, 1074 - 149))
  } else {
    REDUCE(long, LONG_MAX, 0x7ffL << 52, if (counts) add_real(&partial, value, 52, 0x7ff, 0))
  }
  partial.value = result;
  partials[RUN_NUMBER] = partial;
}
