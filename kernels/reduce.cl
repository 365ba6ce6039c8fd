// Reductions whose result does not depend on the order of the rows. Floats are handled as bits.

enum { POSITION_OF_ONE = 1074 };  // limbs count in units of the least double, 2^-1074

// Adds mantissa * 2^position to the limbs.
INLINE void accumulate(global Partial* partial, ulong mantissa, int position, bool negative) {
  const int shift = position % 32;
  const ulong above = mantissa >> (32 - shift);
  const long sign = negative ? -1 : 1;
  global long* limbs = partial->limbs + position / 32;
  limbs[0] += sign * (long)((mantissa << shift) & 0xffffffffUL);
  limbs[1] += sign * (long)(above & 0xffffffffUL);
  limbs[2] += sign * (long)(above >> 32);
}

// Squares that the limbs cannot hold count as 0 or as infinite.
INLINE void accumulate_square(global Partial* partial, ulong mantissa, int position) {
  const int at = 2 * position - POSITION_OF_ONE;
  if (at < 0) return;
  if (position > POSITION_OF_ONE + 511 - 52) {
    ++partial->infinities[0];
    return;
  }
  const ulong high = mantissa >> 32;
  const ulong low = mantissa & 0xffffffffUL;
  accumulate(partial, low * low, at, false);
  accumulate(partial, high * low, at + 33, false);
  accumulate(partial, high * high, at + 64, false);
}

// `bits` holds a number with its sign in the top bit of the long.
INLINE void add_exactly(global Partial* partial, long bits, int type, bool squares) {
  ulong mantissa = bits < 0 ? -(ulong)bits : (ulong)bits;
  int position = POSITION_OF_ONE;
  if (type >= FLOATS) {
    const int fraction_bits = type == FLOATS ? 23 : 52;
    const int top_exponent = type == FLOATS ? 0xff : 0x7ff;
    const ulong fraction = bits & ((1L << fraction_bits) - 1);
    const int exponent = (int)(bits >> fraction_bits) & top_exponent;
    if (exponent == top_exponent) {
      if (fraction != 0) ++partial->nans;
      if (fraction == 0) ++partial->infinities[bits < 0 && !squares];
      return;
    }
    mantissa = exponent == 0 ? fraction : fraction | (1UL << fraction_bits);
    position = (type == FLOATS ? POSITION_OF_ONE - 149 : 0) + (exponent == 0 ? 0 : exponent - 1);
  }
  if (squares) {
    accumulate_square(partial, mantissa, position);
  } else {
    accumulate(partial, mantissa, position, bits < 0);
  }
}

// Masks the sign off a float, and is 0 for other types.
INLINE long magnitude_mask(int type) { return type == FLOATS ? INT_MAX : (type == DOUBLES ? LONG_MAX : 0); }

// Extremes are the greatest of keys that order as the numbers do, inverted for the least. NaN beats
// everything.
INLINE long key_of(long bits, int type, int op) {
  const long infinity = type == FLOATS ? 0x7f800000 : 0x7ffL << 52;
  if ((bits & magnitude_mask(type)) > infinity) return LONG_MAX;
  return (bits < 0 ? bits ^ magnitude_mask(type) : bits) ^ (op == LEAST ? -1 : 0);
}

// Some rows, and one reduction's columns.
typedef struct {
  int begin;
  int end;
  int step;
  global const uchar* state;
  bool has_state;
  global const uchar* values;
  global const int* keys;
} Chunk;

// On a GPU, neighbouring work-items take neighbouring rows, so that their loads are coalesced.
#ifdef GPU_SHAPE
#define FOR_CHUNK(row, chunk) for (long row = chunk->begin; row < chunk->end; row += chunk->step)
#else
#define FOR_CHUNK(row, chunk) for (int row = chunk->begin; row < chunk->end; ++row)
#endif

// Whether this word of a reduction's Partials is the key of an extreme. All other words are sums.
INLINE bool is_key(int op, int word) { return (op == LEAST || op == GREATEST) && word % 2 == 1; }

INLINE void reduce_rows(const Chunk* chunk, const Reduction* how, global long* partials) {
  SCALAR_LOOP FOR_CHUNK(row, chunk) {
    if (chunk->has_state && chunk->state[row] != OWNED) continue;
    const int group = how->keys < 0 ? 0 : chunk->keys[row];
    if (group < 0) continue;
    global Partial* const partial = (global Partial*)(partials + group * how->stride);
    ++partial->rows;
    if (how->op == ROWS) continue;
    long bits = chunk->values[row];
    if (how->type == INTS || how->type == FLOATS) bits = ((global const int*)chunk->values)[row];
    if (how->type == LONGS || how->type == DOUBLES) bits = ((global const long*)chunk->values)[row];
    if (how->op == LEAST || how->op == GREATEST) {
      const long key = key_of(bits, how->type, how->op);
      if (key > partial->value) partial->value = key;
    } else if (how->op == SUM && how->type <= INTS) {
      partial->value += bits;
    } else {
      add_exactly(partial, bits, how->type, how->op == SQUARES);
    }
  }
}

// Counts and sums of ints have loops of their own, which a compiler can vectorise.
#define TOTAL(total, type, term)                                                \
  if (chunk->has_state) {                                                       \
    FOR_CHUNK(row, chunk) {                                                     \
      const type value = ((global const type*)chunk->values)[row];              \
      total += -(int)(chunk->state[row] == OWNED) & (term);                     \
    }                                                                           \
  } else {                                                                      \
    FOR_CHUNK(row, chunk) {                                                     \
      const type value = ((global const type*)chunk->values)[row];              \
      total += (term);                                                          \
    }                                                                           \
  }

INLINE int count_equal(const Chunk* chunk, int type, long wanted) {
  // The two zeros of floats are equal.
  const long mask = type >= FLOATS && (wanted & magnitude_mask(type)) == 0 ? magnitude_mask(type) : -1;
  int matches = 0;
  if (type == BOOLS) {
    TOTAL(matches, char, value == (char)wanted)
  } else if (type == INTS || type == FLOATS) {
    TOTAL(matches, int, ((value ^ (int)wanted) & (int)mask) == 0)
  } else {
    TOTAL(matches, long, ((value ^ wanted) & mask) == 0)
  }
  return matches;
}

INLINE void reduce_chunk(const Chunk* chunk, const Reduction* how, global long* partials) {
  global Partial* const partial = (global Partial*)partials;
  if (how->op == COUNT_EQUAL) {
    partial->value += count_equal(chunk, how->type, how->wanted);
  } else if (how->op == SUM && how->type <= INTS && how->keys < 0) {
    int rows = (chunk->end - chunk->begin - 1) / chunk->step + 1;
    if (chunk->has_state) {
      FOR_CHUNK(row, chunk) rows -= chunk->state[row] != OWNED;
    }
    long sum = how->type == BOOLS ? count_equal(chunk, BOOLS, 1) : 0;
    if (how->type == INTS) {
      TOTAL(sum, int, value)
    }
    partial->rows += rows;
    partial->value += sum;
  } else {
    reduce_rows(chunk, how, partials);
  }
}

#define REDUCED(i) ((i) < 8 ? ONE_OF_EIGHT(i, a) : ONE_OF_EIGHT(i, b))

// On a CPU, the rows are taken in chunks that stay in the cache, so all the reductions make one pass
// through memory.
kernel void reduce(int rows, int run, int count, global const Reduction* restrict reductions,
                   global const uchar* restrict state, int has_state, int words, global long* restrict all_partials,
                   global const uchar* a0, global const uchar* a1, global const uchar* a2, global const uchar* a3,
                   global const uchar* a4, global const uchar* a5, global const uchar* a6, global const uchar* a7,
                   global const uchar* b0, global const uchar* b1, global const uchar* b2, global const uchar* b3,
                   global const uchar* b4, global const uchar* b5, global const uchar* b6, global const uchar* b7) {
  if (RUN_BEGIN(rows, run) == rows) return;
  global long* const partials = all_partials + RUN_NUMBER * words;
  SCALAR_LOOP for (int i = 0; i < count; ++i) {
    const Reduction how = reductions[i];
    SCALAR_LOOP for (int k = 0; k < how.groups * how.stride; ++k)
      partials[how.offset + k] = is_key(how.op, k) ? LONG_MIN : 0;
  }
#ifdef GPU_SHAPE
  const int first = RUN_NUMBER, end = rows, step = (rows - 1) / run + 1, longest = rows;
#else
  const int first = RUN_BEGIN(rows, run), end = RUN_END(rows, run), step = 1, longest = 4096;
#endif
  for (int begin = first; begin < end; begin += LESSER(longest, end - begin)) {
    SCALAR_LOOP for (int i = 0; i < count; ++i) {
      const Reduction how = reductions[i];
      const Chunk chunk = {begin, begin + LESSER(longest, end - begin), step, state, has_state,
                           REDUCED(how.values), (global const int*)REDUCED(how.keys)};
      reduce_chunk(&chunk, &how, partials + how.offset);
    }
  }
}
