// Scans and sorts for devices with few work-items, each of which takes a long run by itself.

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
  const int end = RUN_END(count, run);
  int i = RUN_BEGIN(count, run);
  SCALAR_LOOP for (; i <= end - 8; i += 8) {
    const int8 own = LOAD(int, 8, values + i);
    int8 through = own + (int8)(0, own.s012, 0, own.s456);
    through += (int8)(0, 0, through.s01, 0, 0, through.s45);
    through += (int8)((int4)(0), through.s3333);
    STORE(int, 8, values + i, through - own + sum);
    sum += through.s7;
  }
  SCALAR_LOOP for (; i < end; ++i) {
    const int value = values[i];
    values[i] = sum;
    sum += value;
  }
}

enum { FEW_ROWS = 24, MOST_BUCKET_BITS = 11 };

INLINE void insertion_sort(const SortKeys* by, global int* order, int count) {
  for (int i = 1; i < count; ++i) {
    const int row = order[i];
    int j = i;
    for (; j > 0 && precedes(by, row, order[j - 1]); --j) order[j] = order[j - 1];
    order[j] = row;
  }
}

// Deals the rows from `first` to `end` into buckets, by the leading bits in which their keys differ.
// Leaves the end of each bucket in `ends`, at its first position.
INLINE void deal_into_buckets(const SortKeys* by, global int* order, int first, int end, global int* spare,
                              global int* ends) {
  int field = BY_GROUP;
  ulong low = 0;
  ulong high = 0;
  while (low >= high && ++field < SORT_FIELDS) {
    low = ULONG_MAX;
    high = 0;
    SCALAR_LOOP for (int i = first; i < end && SORTS(by, field); ++i) {
      const ulong key = sort_key(by, field, order[i]);
      low = LESSER(low, key);
      high = key > high ? key : high;
    }
  }
  if (field == SORT_FIELDS) {  // after a fault, rows may be equal
    for (int i = first; i < end; ++i) ends[i] = i + 1;
    return;
  }
  const int shift = max(64 - (int)clz(high - low) - min(32 - clz(end - first), (int)MOST_BUCKET_BITS), 0);
  const int buckets = (int)((high - low) >> shift) + 1;
  int next[1 << MOST_BUCKET_BITS];
  for (int bucket = 0; bucket < buckets; ++bucket) next[bucket] = 0;
  SCALAR_LOOP for (int i = first; i < end; ++i) {
    spare[i] = order[i];
    ++next[ends[i] = (int)((sort_key(by, field, order[i]) - low) >> shift)];
  }
  SCALAR_LOOP for (int bucket = 0, at = first; bucket < buckets; ++bucket) {
    at += next[bucket];
    next[bucket] = at - next[bucket];
  }
  SCALAR_LOOP for (int i = first; i < end; ++i) order[next[ends[i]]++] = spare[i];
  SCALAR_LOOP for (int bucket = 0, at = first; at < end; at = next[bucket++]) ends[at] = next[bucket];
}

// A radix sort from the most significant digit, so a row costs about the same in a group of any size.
OUTLINED void sort_crowded_group(const SortKeys by, global int* order, int first, int end, global int* spare,
                                 global int* ends) {
  ends[first] = end;
  while (first < end) {
    if (ends[first] - first > FEW_ROWS) {
      deal_into_buckets(&by, order, first, ends[first], spare, ends);
    } else {
      insertion_sort(&by, order + first, ends[first] - first);
      first = ends[first];
    }
  }
}

// Agents move little, so most cells are in order already, and one pass finds those that are not. Messages
// are in no order, but are often alone in their group.
kernel void order_groups(int count, int run, global const int* restrict starts, int fields,
                         global const int* restrict groups, global const real* restrict vertices,
                         global const real* restrict values, global const long* restrict ids,
                         global const int* restrict serials, global int* restrict order,
                         global int* restrict spare, global int* restrict ends) {
  const SortKeys by = {fields, groups, vertices, values, ids, serials};
  const int end = starts[RUN_END(count, run)];
  for (int i = starts[RUN_BEGIN(count, run)] + 1; i < end; ++i) {
    if (SORTS(&by, BY_SERIAL) && group_of(&by, order[i]) != group_of(&by, order[i - 1])) continue;
    if (!precedes(&by, order[i], order[i - 1])) continue;
    const int group = group_of(&by, order[i]);
    const int first = starts[group];
    if (first == i) continue;
    i = starts[group + 1];
    if (i - first > FEW_ROWS) {
      sort_crowded_group(by, order, first, i, spare, ends);
    } else {
      insertion_sort(&by, order + first, i - first);
    }
  }
}
