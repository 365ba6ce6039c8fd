// Kernels in which the work-items of a group cooperate through local memory, as suits a GPU. They
// work with any size of group up to LARGEST_GROUP.

#define ITEM ((int)get_local_id(0))
#define ITEMS ((int)get_local_size(0))
#define GROUP ((int)get_group_id(0))

// The sum of `own` over this work-item and those before it (Hillis and Steele, 1986).
INLINE int scan_group(local int* sums, int own) {
  for (int distance = 1; distance < ITEMS; distance *= 2) {
    sums[ITEM] = own;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (ITEM >= distance) own += sums[ITEM - distance];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  return own;
}

// How many of `count` values are in this group's block.
INLINE int block_length(int count) { return (int)clamp(count - (long)GROUP * SCAN_BLOCK, 0L, (long)SCAN_BLOCK); }

kernel void sum_blocks(int count, global const int* restrict values, global int* restrict totals) {
  local int sums[LARGEST_GROUP];
  const int length = block_length(count);
  int own = 0;
  for (int i = ITEM; i < length; i += ITEMS) own += values[GROUP * SCAN_BLOCK + i];
  const int total = scan_group(sums, own);
  if (ITEM == ITEMS - 1 && length > 0) totals[GROUP] = total;
}

// A gap after every 32 ints puts the shares of neighbouring work-items in different banks of local memory.
#define STAGGERED(i) ((i) + (i) / 32)

// An exclusive scan in place. With several blocks, `before` holds the scan of their totals.
kernel void scan_blocks(int count, global int* restrict values, global const int* restrict before) {
  local int block[STAGGERED(SCAN_BLOCK)];
  local int sums[LARGEST_GROUP];
  const int length = block_length(count);
  for (int i = ITEM; i < length; i += ITEMS) block[STAGGERED(i)] = values[GROUP * SCAN_BLOCK + i];
  barrier(CLK_LOCAL_MEM_FENCE);

  const int share = (SCAN_BLOCK - 1) / ITEMS + 1;
  const int end = min(length, (ITEM + 1) * share);
  int own = 0;
  for (int i = ITEM * share; i < end; ++i) own += block[STAGGERED(i)];
  int sum = scan_group(sums, own) - own + (count > SCAN_BLOCK && length > 0 ? before[GROUP] : 0);
  for (int i = ITEM * share; i < end; ++i) {
    const int value = block[STAGGERED(i)];
    block[STAGGERED(i)] = sum;
    sum += value;
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int i = ITEM; i < length; i += ITEMS) values[GROUP * SCAN_BLOCK + i] = block[STAGGERED(i)];
}

INLINE long merged(long a, long b, bool is_extreme) { return is_extreme ? max(a, b) : a + b; }

// Joins the partial results that `reduce` has left, one group for each word.
kernel void merge_partials(int words, int partials, int count, global const Reduction* restrict reductions,
                           global const long* restrict all_partials, global long* restrict totals) {
  local long parts[LARGEST_GROUP];
  const int word = GROUP;
  bool is_extreme = false;
  for (int i = 0; i < count && reductions[i].offset <= word; ++i)
    is_extreme = is_key(reductions[i].op, word - reductions[i].offset);
  long own = is_extreme ? LONG_MIN : 0;
  for (int i = ITEM; i < partials && word < words; i += ITEMS)
    own = merged(own, all_partials[(long)i * words + word], is_extreme);

  for (int distance = 1; distance < ITEMS; distance *= 2) {
    parts[ITEM] = own;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (ITEM % (2 * distance) == 0 && ITEM + distance < ITEMS) own = merged(own, parts[ITEM + distance], is_extreme);
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  if (ITEM == 0 && word < words) totals[word] = own;
}
