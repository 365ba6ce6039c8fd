// Sorts agents into neighbour order: a counting sort by cell, then by (along, id) in each cell.
// The result is `order`, the old row of each new row. Dead rows are left out.

// Atomics are spared when one work-item has all the rows.
kernel void count_cells(int rows, int run, int first, Lattice cells, global const real* restrict x,
                        global const real* restrict y, global const real* restrict z,
                        global const uchar* restrict state, global int* restrict counts,
                        global int* restrict keys, global int* restrict slots) {
  FOR_RUN(i, rows, run) {
    const int row = first + i;
    keys[row] = state[row] == DEAD ? -1 : cell_of(&cells, x[row], y[row], z[row]);
  }
  SCALAR_LOOP FOR_RUN(i, rows, run) {
    const int row = first + i;
    const int cell = keys[row];
    if (cell >= 0) slots[row] = run >= rows ? counts[cell]++ : atomic_inc(&counts[cell]);
  }
}

kernel void sum_runs(int count, int run, global const int* restrict values,
                     global int* restrict sums) {
  int sum = 0;
  FOR_RUN(i, count, run) sum += values[i];
  if (RUN_BEGIN(count, run) < count) sums[RUN_NUMBER] = sum;
}

// An exclusive scan in place. With several runs, `before` holds the scan of their sums.
kernel void scan_runs(int count, int run, global int* restrict values,
                      global const int* restrict before) {
  if (RUN_BEGIN(count, run) == count) return;
  int sum = run < count ? before[RUN_NUMBER] : 0;
  FOR_RUN(i, count, run) {
    const int value = values[i];
    values[i] = sum;
    sum += value;
  }
}

kernel void place_rows(int rows, int run, global const int* restrict starts,
                       global const int* restrict keys, global const int* restrict slots,
                       global int* restrict order) {
  SCALAR_LOOP FOR_RUN(row, rows, run) {
    if (keys[row] >= 0) order[starts[keys[row]] + slots[row]] = row;
  }
}

typedef struct {
  global const real* along;
  global const long* ids;
  global const real* vertices;  // which come first, where several share a cell
  bool has_vertices;
} SortKeys;

INLINE bool precedes(const SortKeys* by, int a, int b) {
  if (by->has_vertices && (int)by->vertices[a] != (int)by->vertices[b])
    return by->vertices[a] < by->vertices[b];
  return by->along[a] < by->along[b] || (by->along[a] == by->along[b] && by->ids[a] < by->ids[b]);
}

#define SHELL_SORT(order, count, precedes, by)                                  \
  int gap = 1;                                                                  \
  while (gap < (count) / 9) gap = 3 * gap + 1;                                  \
  for (; gap > 0; gap /= 3) {                                                   \
    for (int i = gap; i < (count); ++i) {                                       \
      const int row = order[i];                                                 \
      int j = i;                                                                \
      for (; j >= gap && precedes(by, row, order[j - gap]); j -= gap) {         \
        order[j] = order[j - gap];                                              \
      }                                                                         \
      order[j] = row;                                                           \
    }                                                                           \
  }

INLINE void shell_sort(global int* order, int count, const SortKeys* by) { SHELL_SORT(order, count, precedes, by) }

// Agents move little, so most cells are in order already, and one pass finds those that are not.
kernel void order_cells(int cells, int run, global const int* restrict starts,
                        global const int* restrict keys, global const real* restrict along,
                        global const long* restrict ids, global const real* restrict vertices,
                        int has_vertices, global int* restrict order) {
  const SortKeys by = {along, ids, vertices, has_vertices};

  const int end = starts[RUN_END(cells, run)];
  for (int i = starts[RUN_BEGIN(cells, run)] + 1; i < end; ++i) {
    const int row = order[i];
    if (!precedes(&by, row, order[i - 1]) || keys[row] != keys[order[i - 1]]) continue;
    const int first = starts[keys[row]];
    i = starts[keys[row] + 1];
    shell_sort(order + first, i - first, &by);
  }
}
