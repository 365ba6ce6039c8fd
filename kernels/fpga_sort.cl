// Restores neighbour order in a single work-item, without sorting the rows that have kept theirs. In a
// lane of traffic those are nearly all. This is Splitsort (Levcopoulos and Petersson, 1991).

INLINE OVERLOADED bool lies_before(global const int* cells, COLUMN const real* along, COLUMN const long* ids, int a,
                                   int b) {
  if (cells[a] != cells[b]) return cells[a] < cells[b];
  return along[a] < along[b] || (along[a] == along[b] && ids[a] < ids[b]);
}

// Merges from the back, so `to` may start where `a` does.
INLINE OVERLOADED void merge_rows(global const int* cells, COLUMN const real* along, COLUMN const long* ids,
                                  global const int* a, int in_a, global const int* b, int in_b, global int* to) {
  for (int i = in_a + in_b - 1; i >= 0 && (in_b > 0 || to != a); --i) {
    const bool takes_a = in_b == 0 || (in_a > 0 && lies_before(cells, along, ids, b[in_b - 1], a[in_a - 1]));
    to[i] = takes_a ? a[--in_a] : b[--in_b];
  }
}

// Leaves the living rows in `order`, in neighbour order, and the first row of each cell in `starts`.
static OVERLOADED void restore_order(int rows, const Lattice* lattice, COLUMN const real* x, COLUMN const real* y,
                                     COLUMN const real* z, COLUMN const long* ids, COLUMN const uchar* state,
                                     global int* starts, global int* cells, global int* order, global int* spare) {
  // Of two rows in the wrong order, both are set aside. That is at most twice as many as need be.
  int kept = 0;
  int aside = 0;
  for (int row = 0; row < rows; ++row) {
    if (state[row] == DEAD) continue;
    cells[row] = cell_of(lattice, x[row], y[row], z[row]);
    if (kept > 0 && lies_before(cells, x, ids, row, order[kept - 1])) {
      spare[aside++] = order[--kept];
      spare[aside++] = row;
    } else {
      order[kept++] = row;
    }
  }

  global int* from = spare;
  global int* to = order + kept;
  for (long width = 1; width < aside; width *= 2) {
    for (long first = 0; first < aside; first += 2 * width) {
      const int in_a = LESSER(width, aside - first);
      const int in_b = LESSER(width, aside - first - in_a);
      merge_rows(cells, x, ids, from + first, in_a, from + first + in_a, in_b, to + first);
    }
    SWAP(global int, from, to)
  }
  if (from != spare) COPY_VALUES(spare, from, aside)
  merge_rows(cells, x, ids, order, kept, spare, aside, order);

  starts[0] = 0;
  for (int cell = 0, i = 0; cell < lattice->count[0] * lattice->count[1] * lattice->count[2]; ++cell) {
    while (i < kept + aside && cells[order[i]] == cell) ++i;
    starts[cell + 1] = i;
  }
}
