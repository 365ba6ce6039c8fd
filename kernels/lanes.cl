// What the `cpu` shape needs beyond arithmetic, for WIDTH lanes. A mask is an Int of 0 and -1.

#undef FOLD
#define FOLD4(op, v) op(op((v).s0, (v).s1), op((v).s2, (v).s3))
#if WIDTH == 4
#define FOLD FOLD4
#elif WIDTH == 8
#define FOLD(op, v) FOLD4(op, op((v).lo, (v).hi))
#else
#define FOLD(op, v) FOLD4(op, op(op((v).lo, (v).hi).lo, op((v).lo, (v).hi).hi))
#endif

// The entries of a vector's pattern, from patterns.cl.
#define PATTERN(patterns, row, n) (patterns)[1 + (uint)(row) / n]
#define ENTRY(patterns, i) ((global const int*)((patterns) + (i)))
#define FOR_PATTERN(entry, patterns, row, n) \
  SCALAR_LOOP for (global const int *entry = ENTRY(patterns, PATTERN(patterns, row, n).x), \
                   *entry##_end = ENTRY(patterns, PATTERN(patterns, row, n).y); \
                   entry < entry##_end; entry += 2)
#define LANES_OF(n, mask, bits) (((mask) & ((int##n)(1) << LANES##n) & (bits)) != 0)

// A correctly rounded square root. AVX-512's own is slow, and holds up divisions too, so there the
// root is refined from an estimate of its reciprocal. Tests define both macros for themselves, to
// take that path on any processor and to see which roots it leaves to the hardware.
#if !defined(ESTIMATED_RSQRT) && defined(__clang__) && defined(__AVX512F__)
#define ESTIMATED_RSQRT(x) __builtin_ia32_rsqrt14pd512_mask(x, x, 0xff)
#endif
#ifndef HARDWARE_SQRT
#define HARDWARE_SQRT sqrt
#endif
INLINE Real V(root)(Real x) {
#if WIDTH == 8 && !SINGLE && defined(ESTIMATED_RSQRT)
  // The estimate has 14 bits. Where `rest` might underflow it is far too small instead, which is
  // right for 0 and fails the check for anything else.
  const Real estimate = BITS(x) < BITS(R(0x1p-900)) ? R(0x1p100) : ESTIMATED_RSQRT(x);
  // Binomial series give 40 bits of the root, and 27 of the slope for a step of Newton's.
  const Real rough = x * estimate;
  const Real error = fma(-rough, estimate, R(1));
  const Real close = fma(rough * error, fma(error, R(0.375), R(0.5)), rough);
  const Real rest = fma(-close, close, x) * estimate;
  // One step is too long and one too short, so if they round alike the root does too.
  const Real longer = fma(rest, fma(error, R(0.25), R(0.5 + 0x1p-27)), close);
  const Real shorter = fma(rest, fma(error, R(0.25), R(0.5 - 0x1p-27)), close);
  if (__builtin_expect(!SOME(longer != shorter), 1)) return longer;
#endif
  return HARDWARE_SQRT(x);
}

INLINE Int V(owned_lanes)(global const uchar* state, int row, int rows) {
  return (CAST(int, LOAD(uchar, WIDTH, state + row)) == OWNED) & (V(LANES) < rows - row);
}

#define EITHER(a, b) ((a) | (b))

INLINE int V(lane_bits)(Int mask) {
  const Int bits = mask & ((Int)(1) << V(LANES));
  return FOLD(EITHER, bits);
}

// Only the lanes of the mask look into a table. The others get some valid row, or -1.
INLINE Int V(find_id)(global const IdMap* map, Long id, Int mask) {
  const Long offset = id - map->first;
  const Int inside = CAST(int, (offset >= 0) & (offset < map->ids));
  Int rows = CAST(int, offset) & inside;
  if (map->has_gaps) rows = V(GATHER)(Int, FROM_COLUMN, ((global const int*)(map + 1)), rows & mask);
  if (map->mask == 0) return rows | ~inside;
  long ids[WIDTH];
  int found[WIDTH];
  UNROLL for (int lane = 0; lane < WIDTH; ++lane) ids[lane] = id[lane];
  SCALAR_LOOP for (int lane = 0; lane < WIDTH; ++lane) found[lane] = -1;
  SCALAR_LOOP for (int left = V(lane_bits)(mask); left != 0; left &= left - 1) {
    const int lane = 31 - clz(left & -left);
    found[lane] = find_id(map, ids[lane]);
  }
  UNROLL for (int lane = 0; lane < WIDTH; ++lane) rows[lane] = found[lane];
  return rows;
}


INLINE real V(least)(Int mask, Real x) {
  const Real kept = CAST(signed_word, mask) ? (x == x ? x : R(-INFINITY)) : R(INFINITY);
  return FOLD(LESSER, kept);
}

// As cell_along of interface.cl.
INLINE Int V(cells_along)(const Lattice* lattice, int axis, Real x) {
  const Real first = R(lattice->first[axis]);
  const Real last = R(lattice->first[axis] + lattice->count[axis] + lattice->skipped[axis] - 1);
  const Real t = (x - lattice->origin[axis]) * lattice->scale[axis];
  const Int cell = CAST(int, t > last ? last : (t > first ? t : first)) - lattice->first[axis];
  if (!MAY_WRAP) return cell;
  const Int beyond = cell > lattice->gap[axis] ? cell - lattice->gap[axis] : (Int)(0);
  return cell - LESSER(beyond, (Int)(lattice->skipped[axis]));
}

// Takes from `pending` some lanes that lie close together in one strip, and makes one search for all
// of them. Sorted agents usually form a single group.
INLINE Int V(next_group)(Int* pending, Search* search, const Index* index, Real radius, Real x,
                         Real y, Real z) {
  const Lattice* cells = &index->cells;
  const bool is_flat = !MAY_HAVE_DEPTH || cells->scale[2] == 0;
  const Int layer = is_flat ? (Int)(0) : V(cells_along)(cells, 2, z);
  const Int strip = layer * cells->count[1] + V(cells_along)(cells, 1, y);
  const Int pending_strips = *pending ? strip : (Int)(INT_MAX);
  const Int in_strip = *pending & (strip == FOLD(LESSER, pending_strips));
  const Int group = in_strip & ~CAST(int, x > V(least)(in_strip, x) + index->stride);
  *pending &= ~group;

  const Real r = PADDED(radius);
  const real low[3] = {V(least)(group, x - r), V(least)(group, y - r),
                       is_flat ? 0 : V(least)(group, z - r)};
  const real high[3] = {-V(least)(group, -(x + r)), -V(least)(group, -(y + r)),
                        is_flat ? 0 : -V(least)(group, -(z + r))};
  *search = search_box(index, low, high);
  return group;
}
