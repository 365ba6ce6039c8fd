// Finds agents and places by id, and brings messages to them. Atomics are spared when one work-item has
// all the items.

// Widens the range to the ids of the owned rows. It stays consecutive only if row i has the first id plus i.
kernel void find_id_range(int rows, int run, global const long* restrict ids, global const uchar* restrict state,
                          int has_state, global IdRange* range) {
  int least = INT_MAX;
  int greatest = INT_MIN;
  int is_consecutive = 1;
  FOR_RUN(row, rows, run) {
    const long far = SUB_LONG(ids[row], ids[0]);
    const int offset = far < INT_MIN ? INT_MIN : (int)LESSER(far, INT_MAX);
    const int is_owned = !has_state || state[row] == OWNED;
    least = LESSER(least, is_owned ? offset : INT_MAX);
    greatest = is_owned && offset > greatest ? offset : greatest;
    is_consecutive &= is_owned & (offset == row);
  }
  if (least > greatest && is_consecutive) return;  // it had no rows
  if (RUN_NUMBER == 0) range->origin = ids[0];
  atomic_min(&range->least, least);
  atomic_max(&range->greatest, greatest);
  if (!is_consecutive) atomic_xchg(&range->is_consecutive, 0);
}

kernel void insert_ids(int rows, int run, global const long* restrict ids, global const uchar* restrict state,
                       int has_state, global IdMap* map) {
  global IdSlot* const slots = (global IdSlot*)(map + 1);
  FOR_RUN(row, rows, run) {
    if (has_state && state[row] != OWNED) continue;
    if (map->has_gaps) {
      ((global int*)slots)[ids[row] - map->first] = row;
      continue;
    }
    uint at = first_slot(ids[row]) & map->mask;
    while ((run >= rows ? slots[at].row : atomic_cmpxchg(&slots[at].row, 0, row + 1)) != 0)
      at = (at + NEXT_SLOT) & map->mask;
    if (run >= rows) slots[at].row = row + 1;
    slots[at].id = ids[row];
  }
}

// An id that is not there gets the first row, and the state DEAD.
kernel void find_ids(int count, int run, global const long* restrict ids, global const IdMap* restrict map,
                     global int* restrict rows, global uchar* restrict state) {
  SCALAR_LOOP FOR_RUN(i, count, run) {
    const int row = find_id(map, ids[i]);
    rows[i] = row < 0 ? 0 : row;
    state[i] = row < 0 ? DEAD : OWNED;
  }
}

// Lists the messages whose receivers this rank does not own.
kernel void list_strays(int count, int run, global const long* restrict receivers, global const IdMap* restrict map,
                        global Status* status, global int* restrict listed) {
  int strays = 0;
  SCALAR_LOOP FOR_RUN(i, count, run) {
    const bool is_stray = (receivers[i] >= 0) & (find_id(map, receivers[i]) < 0);
    if (run >= count) {
      listed[strays] = i;
      strays += is_stray;
    } else if (is_stray) {
      listed[atomic_inc(&status->listed)] = i;
    }
  }
  if (strays > 0) status->listed = strays;
}

kernel void cancel_messages(int count, int run, global const int* restrict listed, global long* restrict receivers) {
  SCALAR_LOOP FOR_RUN(i, count, run) receivers[listed[i]] = -1;
}

enum { ADDS = 1, LOWERS, RAISES };  // as ir::Mail::Fold

// One work-item folds so many messages at a time. Their receivers are in no order, so it first lists
// those that are here and asks for their values, with no branch that could not be predicted.
enum { FOLDED_AT_ONCE = 128 };

INLINE void fold_alone(int count, global const long* receivers, global const int* values, global const IdMap* map,
                       int fold, global int* column) {
  int rows[FOLDED_AT_ONCE];
  int kept[FOLDED_AT_ONCE];
  int here = 0;
  SCALAR_LOOP for (int i = 0; i < count; ++i) {
    const int row = rows[here] = find_id(map, receivers[i]);
    PREFETCH(column + row);
    kept[here] = values[i];
    here += row >= 0;
  }
  SCALAR_LOOP for (int i = 0; i < here && fold == ADDS; ++i) column[rows[i]] = ADD(column[rows[i]], kept[i]);
  SCALAR_LOOP for (int i = 0; i < here && fold == LOWERS; ++i) column[rows[i]] = min(column[rows[i]], kept[i]);
  SCALAR_LOOP for (int i = 0; i < here && fold == RAISES; ++i) column[rows[i]] = max(column[rows[i]], kept[i]);
}

kernel void fold_messages(int count, int run, global const long* restrict receivers,
                          global const int* restrict values, global const IdMap* restrict map, int fold,
                          global int* restrict column) {
#ifndef GPU_SHAPE
  if (run >= count) {
    for (long first = 0; first < count; first += FOLDED_AT_ONCE)
      fold_alone(LESSER(count - first, FOLDED_AT_ONCE), receivers + first, values + first, map, fold, column);
    return;
  }
#endif
  SCALAR_LOOP FOR_RUN(i, count, run) {
    const int row = find_id(map, receivers[i]);
    if (row < 0) continue;
    if (fold == ADDS) atomic_add(&column[row], values[i]);
    if (fold == LOWERS) atomic_min(&column[row], values[i]);
    if (fold == RAISES) atomic_max(&column[row], values[i]);
  }
}

// The first pass of a counting sort by the receiver's row, which sort.cl completes.
kernel void count_messages(int count, int run, global const long* restrict receivers,
                           global const IdMap* restrict map, global int* restrict counts, global int* restrict keys,
                           global int* restrict slots) {
  SCALAR_LOOP FOR_RUN(i, count, run) keys[i] = find_id(map, receivers[i]);
  SCALAR_LOOP FOR_RUN(i, count, run) {
    const int row = keys[i];
    if (row >= 0) slots[i] = run >= count ? counts[row]++ : atomic_inc(&counts[row]);
  }
}
