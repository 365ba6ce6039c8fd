// Orders the groups of sort.cl on a GPU. A row of a small group finds its own rank. Each crowded group
// is sorted by one work-group. If some group is very large, all work-groups sort all rows together.
// Both are radix sorts from the least significant digit (Satish, Harris and Garland, 2009).
//
// A key is a sequence of 32-bit words, the least significant first, and each byte of it is a pass. Only
// the passes in which rows differ are made.

enum { KEY_WORDS = 7, NIBBLES = 16 };

INLINE int field_of_word(int number) {
  if (number < 3) return number == 0 ? BY_SERIAL : BY_ID;
  return number < 5 ? BY_VALUE : (number == 5 ? BY_VERTEX : BY_GROUP);
}

INLINE uint key_word(const SortKeys* by, int number, int row) {
  if (!SORTS(by, field_of_word(number))) return 0;
  return sort_key(by, field_of_word(number), row) >> (number == 2 || number == 4 ? 32 : 0);
}

// A bit for each pass that tells the two rows apart.
INLINE uint passes_between(const SortKeys* by, int a, int b) {
  uint passes = 0;
  UNROLL for (int number = 0; number < KEY_WORDS; ++number) {
    const uint difference = key_word(by, number, a) ^ key_word(by, number, b);
    UNROLL for (int i = 0; i < 4; ++i) passes |= (uint)((uchar)(difference >> 8 * i) != 0) << (4 * number + i);
  }
  return passes;
}

// The pass of that turn, or -1 if there are fewer.
INLINE int pass_of_turn(uint passes, int turn) {
  for (int i = 0; i < turn; ++i) passes &= passes - 1;
  return 31 - (int)clz(passes & -passes);
}

typedef struct {
  int next[RADIX_DIGITS];    // where the next row with each digit goes
  int firsts[RADIX_DIGITS];  // of each digit, in the sorted block
  int sums[LARGEST_GROUP];
  ushort counts[NIBBLES * LARGEST_GROUP];
  ushort positions[2][SCAN_BLOCK];
  uchar digits[SCAN_BLOCK];
} RadixMemory;

// Leaves the number of rows with each digit in `next`. The first pass over a word reads it into `words`.
INLINE void count_digits(local RadixMemory* memory, const SortKeys* by, uint passes, int pass,
                         global const int* order, global uint* words, int first, int end) {
  const bool is_new_word = ((passes & ((1U << pass) - 1)) >> (pass & ~3)) == 0;
  for (int digit = ITEM; digit < RADIX_DIGITS; digit += ITEMS) memory->next[digit] = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int i = first + ITEM; i < end; i += ITEMS) {
    if (is_new_word) words[i] = key_word(by, pass / 4, order[i]);
    atomic_inc(&memory->next[(uchar)(words[i] >> pass % 4 * 8)]);
  }
  barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
}

// A stable sort of a block's positions by the low or the high half of their digits.
INLINE void split_by_nibble(local RadixMemory* memory, int length, int high) {
  const int share = (length + ITEMS - 1) / ITEMS;
  const int end = min(length, (ITEM + 1) * share);
  local const ushort* const from = memory->positions[high];
  local ushort* const own = memory->counts + ITEM;
  for (int nibble = 0; nibble < NIBBLES; ++nibble) own[nibble * ITEMS] = 0;
  for (int i = ITEM * share; i < end; ++i) ++own[(memory->digits[from[i]] >> 4 * high) % NIBBLES * ITEMS];
  barrier(CLK_LOCAL_MEM_FENCE);

  local ushort* const scanned = memory->counts + ITEM * NIBBLES;
  int total = 0;
  for (int i = 0; i < NIBBLES; ++i) total += scanned[i];
  int sum = scan_group(memory->sums, total) - total;
  for (int i = 0; i < NIBBLES; ++i) {
    sum += scanned[i];
    scanned[i] = sum - scanned[i];
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int i = ITEM * share; i < end; ++i)
    memory->positions[1 - high][own[(memory->digits[from[i]] >> 4 * high) % NIBBLES * ITEMS]++] = from[i];
  barrier(CLK_LOCAL_MEM_FENCE);
}

// Moves a block to where `next` says, and advances that. The block is first sorted in local memory, so
// that neighbouring work-items write to neighbouring addresses.
INLINE void move_block(local RadixMemory* memory, int pass, int first, int length, global const int* order,
                       global const uint* words, global int* new_order, global uint* new_words) {
  local const ushort* const sorted = memory->positions[0];
  for (int i = ITEM; i < length; i += ITEMS) {
    memory->digits[i] = words[first + i] >> pass % 4 * 8;
    memory->positions[0][i] = i;
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  split_by_nibble(memory, length, 0);
  split_by_nibble(memory, length, 1);
  for (int i = ITEM; i < length; i += ITEMS) {
    const int digit = memory->digits[sorted[i]];
    if (i == 0 || digit != memory->digits[sorted[i - 1]]) memory->firsts[digit] = i;
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int i = ITEM; i < length; i += ITEMS) {
    const int digit = memory->digits[sorted[i]];
    const int target = memory->next[digit] + i - memory->firsts[digit];
    new_order[target] = order[first + sorted[i]];
    new_words[target] = words[first + sorted[i]];
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int i = ITEM; i < length; i += ITEMS) {
    const int digit = memory->digits[sorted[i]];
    if (i == length - 1 || digit != memory->digits[sorted[i + 1]])
      memory->next[digit] += i + 1 - memory->firsts[digit];
  }
  barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
}

// Copies `order` to `ranked`, with the small groups sorted, and lists the crowded ones.
kernel void rank_rows(int rows, int run, int count, global const int* restrict starts, int fields,
                      global const int* restrict groups, global const real* restrict vertices,
                      global const real* restrict values, global const long* restrict ids,
                      global const int* restrict serials, global const int* restrict order,
                      global int* restrict ranked, global Crowding* crowding, global int* restrict crowded) {
  const SortKeys by = {fields, groups, vertices, values, ids, serials};
  FOR_RUN(i, min(rows, starts[count]), run) {
    const int row = order[i];
    const int group = group_of(&by, row);
    const int first = starts[group];
    const int end = starts[group + 1];
    int rank = i;
    if (end - first <= SMALL_GROUP) {
      rank = first;
      for (int j = first; j < end; ++j)
        rank += j < i ? !precedes(&by, row, order[j]) : j > i && precedes(&by, order[j], row);
    } else if (i == first) {
      crowded[atomic_inc(&crowding->groups)] = group;
      atomic_max(&crowding->largest, end - first);
    }
    ranked[rank] = row;
  }
}

// The passes that the rows from `first` to `end` need, beside the `model` row.
INLINE uint find_passes(local uint* passes, const SortKeys* by, global const int* order, int model, int first,
                        int end) {
  if (ITEM == 0) *passes = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  uint own = 0;
  for (int i = first + ITEM; i < end; i += ITEMS) own |= passes_between(by, order[model], order[i]);
  atomic_or(passes, own);
  barrier(CLK_LOCAL_MEM_FENCE);
  return *passes;
}

// Turns the counts in `next` into the first position of each digit.
INLINE void scan_digits(local RadixMemory* memory, int first) {
  const int share = (RADIX_DIGITS - 1) / ITEMS + 1;
  const int end = min((int)RADIX_DIGITS, (ITEM + 1) * share);
  int own = 0;
  for (int digit = ITEM * share; digit < end; ++digit) own += memory->next[digit];
  int sum = first + scan_group(memory->sums, own) - own;
  for (int digit = ITEM * share; digit < end; ++digit) {
    sum += memory->next[digit];
    memory->next[digit] = sum - memory->next[digit];
  }
  barrier(CLK_LOCAL_MEM_FENCE);
}

// The work-groups take the crowded groups in turn. `words` has room for twice the `rows`.
kernel void sort_crowded(int rows, global const int* restrict starts, int fields,
                         global const int* restrict groups, global const real* restrict vertices,
                         global const real* restrict values, global const long* restrict ids,
                         global const int* restrict serials, global const Crowding* restrict crowding,
                         global const int* restrict crowded, global int* order, global int* spare,
                         global uint* words) {
  local RadixMemory memory;
  local uint found;
  const SortKeys by = {fields, groups, vertices, values, ids, serials};
  const int count = rows > 0 ? crowding->groups : 0;
  for (int listed = GROUP; listed < count; listed += get_num_groups(0)) {
    const int first = starts[crowded[listed]];
    const int end = starts[crowded[listed] + 1];
    const uint passes = find_passes(&found, &by, order, first, first, end);
    for (int turn = 0; turn < popcount(passes); ++turn) {
      const int pass = pass_of_turn(passes, turn);
      const bool is_odd = turn % 2 != 0;
      count_digits(&memory, &by, passes, pass, is_odd ? spare : order, words + (is_odd ? rows : 0), first, end);
      scan_digits(&memory, first);
      for (int block = first; block < end; block += min((int)SCAN_BLOCK, end - block)) {
        move_block(&memory, pass, block, min((int)SCAN_BLOCK, end - block), is_odd ? spare : order,
                   words + (is_odd ? rows : 0), is_odd ? order : spare, words + (is_odd ? 0 : rows));
      }
    }
    for (int i = first + ITEM; i < end && popcount(passes) % 2 != 0; i += ITEMS) order[i] = spare[i];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
}

// In the kernels that follow, each work-group has one block of all the rows.

kernel void find_all_passes(int count, global const int* restrict starts, int fields,
                            global const int* restrict groups, global const real* restrict vertices,
                            global const real* restrict values, global const long* restrict ids,
                            global const int* restrict serials, global const int* restrict order,
                            global uint* all_passes) {
  local uint found;
  const SortKeys by = {fields, groups, vertices, values, ids, serials};
  const int first = GROUP * SCAN_BLOCK;
  const uint passes = find_passes(&found, &by, order, 0, first, first + block_length(starts[count]));
  if (ITEM == 0 && passes != 0) atomic_or(all_passes, passes);
}

// The counts are by digit and then by block, so that their scan tells where each block's rows go.
kernel void count_block_digits(int count, global const int* restrict starts, int fields,
                               global const int* restrict groups, global const real* restrict vertices,
                               global const real* restrict values, global const long* restrict ids,
                               global const int* restrict serials, global const uint* restrict passes,
                               int turn, global const int* restrict order, global uint* restrict words,
                               global int* restrict counts) {
  local RadixMemory memory;
  const SortKeys by = {fields, groups, vertices, values, ids, serials};
  const int pass = pass_of_turn(*passes, turn);
  const int first = GROUP * SCAN_BLOCK;
  count_digits(&memory, &by, *passes, max(pass, 0), order, words, first,
               first + (pass < 0 ? 0 : block_length(starts[count])));
  for (int digit = ITEM; digit < RADIX_DIGITS; digit += ITEMS)
    counts[digit * get_num_groups(0) + GROUP] = memory.next[digit];
}

kernel void move_blocks(int count, global const int* restrict starts, global const uint* restrict passes, int turn,
                        global const int* restrict scanned, global const int* restrict order,
                        global const uint* restrict words, global int* restrict new_order,
                        global uint* restrict new_words) {
  local RadixMemory memory;
  const int pass = pass_of_turn(*passes, turn);
  for (int digit = ITEM; digit < RADIX_DIGITS; digit += ITEMS)
    memory.next[digit] = scanned[digit * get_num_groups(0) + GROUP];
  move_block(&memory, max(pass, 0), GROUP * SCAN_BLOCK, pass < 0 ? 0 : block_length(starts[count]), order, words,
             new_order, new_words);
}

// An odd number of passes has left the result in `spare`.
kernel void end_radix_sort(int rows, int run, global const uint* restrict passes, global const int* restrict spare,
                           global int* restrict order) {
  if (popcount(*passes) % 2 != 0) FOR_RUN(i, rows, run) order[i] = spare[i];
}
