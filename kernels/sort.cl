// What all shapes share of sorting. Rows are first grouped, by a counting sort: agents by cell, and
// messages by receiver. serial_sort.cl or radix_sort.cl then orders each group. The result is `order`,
// the old row of each new row. Dead rows are left out.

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

// For a sort that only drops the dead rows. A scan of the slots then gives the new rows.
kernel void flag_living(int rows, int run, global const uchar* restrict state, global int* restrict keys,
                        global int* restrict slots) {
  FOR_RUN(row, rows, run) {
    slots[row] = state[row] != DEAD;
    keys[row] = state[row] == DEAD ? -1 : 0;
  }
}

kernel void place_rows(int rows, int run, global const int* restrict starts,
                       global const int* restrict keys, global const int* restrict slots,
                       global int* restrict order) {
  SCALAR_LOOP FOR_RUN(row, rows, run) {
    if (keys[row] >= 0) order[starts[keys[row]] + slots[row]] = row;
  }
}

kernel void list_rows(int rows, int run, global int* restrict order) {
  FOR_RUN(row, rows, run) order[row] = row;
}

// Only the columns of the `fields` are read. No two rows are equal in all of them.
typedef struct {
  int fields;
  global const int* groups;
  global const real* vertices;
  global const real* values;
  global const long* ids;
  global const int* serials;
} SortKeys;

#define SORTS(by, field) (((by)->fields >> (field)) & 1)

INLINE int group_of(const SortKeys* by, int row) { return SORTS(by, BY_GROUP) ? by->groups[row] : 0; }

// For two rows of one group.
INLINE bool precedes(const SortKeys* by, int a, int b) {
  if (SORTS(by, BY_VERTEX) && (int)by->vertices[a] != (int)by->vertices[b])
    return by->vertices[a] < by->vertices[b];
  if (SORTS(by, BY_VALUE) && by->values[a] != by->values[b])
    return (by->values[a] < by->values[b]) == !(by->fields & DESCENDING_VALUES);
  if (by->ids[a] != by->ids[b]) return by->ids[a] < by->ids[b];
  return SORTS(by, BY_SERIAL) && by->serials[a] < by->serials[b];
}

// One field of a row, as a number that orders in the same way.
INLINE ulong sort_key(const SortKeys* by, int field, int row) {
  if (field == BY_GROUP) return by->groups[row];
  if (field == BY_VERTEX) return (int)by->vertices[row];
  if (field == BY_ID) return by->ids[row] ^ LONG_MIN;
  if (field == BY_SERIAL) return (uint)by->serials[row] ^ 0x80000000U;
  const word sign = (word)1 << (8 * sizeof(word) - 1);
  const word bits = by->values[row] == 0 ? 0 : BITS(by->values[row]);
  const word key = bits & sign ? ~bits : bits | sign;
  return by->fields & DESCENDING_VALUES ? (word)~key : key;
}
