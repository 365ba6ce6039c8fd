// What the `cpu` shape needs beyond arithmetic, for WIDTH lanes. A mask is an Int of 0 and -1.

#undef FOLD
#define FOLD4(op, v) op(op((v).s0, (v).s1), op((v).s2, (v).s3))
#if WIDTH == 8
#define FOLD(op, v) FOLD4(op, op((v).lo, (v).hi))
#else
#define FOLD(op, v) FOLD4(op, op(op((v).lo, (v).hi).lo, op((v).lo, (v).hi).hi))
#endif

INLINE Int V(owned_lanes)(global const uchar* state, int row, int rows) {
  return (CAST(int, LOAD(uchar, WIDTH, state + row)) == OWNED) & (V(LANES) < rows - row);
}

INLINE real V(least)(Int mask, Real x) {
  const Real kept = CAST(signed_word, mask) ? (x == x ? x : R(-INFINITY)) : R(INFINITY);
  return FOLD(LESSER, kept);
}

INLINE Int V(cells_along)(const Lattice* lattice, int axis, Real x) {
  const Real last = R(lattice->first[axis] + lattice->count[axis] - 1);
  const Real t = (x - lattice->origin[axis]) * lattice->scale[axis];
  return CAST(int, t > last ? last : (t > R(0) ? t : R(0)));
}

// Takes from `pending` some lanes that lie close together in one row, and makes one search for all
// of them. Sorted agents usually form a single group.
INLINE Int V(next_group)(Int* pending, Search* search, const Index* index, Real radius, Real x,
                         Real y, Real z) {
  const Lattice* cells = &index->cells;
  const Int row = V(cells_along)(cells, 2, z) * cells->count[1] + V(cells_along)(cells, 1, y);
  const Int pending_rows = *pending ? row : (Int)(INT_MAX);
  const Int in_row = *pending & (row == FOLD(LESSER, pending_rows));
  const Int group = in_row & ~CAST(int, x > V(least)(in_row, x) + index->stride);
  *pending &= ~group;

  const Real r = PADDED(radius);
  const bool is_flat = cells->scale[2] == 0;
  const real low[3] = {V(least)(group, x - r), V(least)(group, y - r),
                       is_flat ? 0 : V(least)(group, z - r)};
  const real high[3] = {-V(least)(group, -(x + r)), -V(least)(group, -(y + r)),
                        is_flat ? 0 : -V(least)(group, -(z + r))};
  *search = search_box(index, low, high);
  return group;
}
