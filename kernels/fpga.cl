// What the `timesteps` kernel needs to keep a whole run on the device, in a single work-item.

// Rows of a step function are independent, which each vendor's compiler must be told in its own way.
#if defined(__xilinx__)
#define PIPELINE __attribute__((xcl_pipeline_loop(1)))
#elif defined(INTELFPGA_CL)
#define PIPELINE _Pragma("ivdep")
#else
#define PIPELINE
#endif

#define SWAP(type, a, b)         \
  {                              \
    global type* const kept = a; \
    a = b;                       \
    b = kept;                    \
  }

// Puts a column in the order that `radix_order` has left, through its second buffer.
#define REORDER(type, width, rows, column, spare)                                        \
  PIPELINE for (long i = 0; i < (rows); ++i) {                                           \
    for (int k = 0; k < (width); ++k) spare[i * (width) + k] = column[(long)order[i] * (width) + k]; \
  }                                                                                      \
  SWAP(type, column, spare)

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

// Leaves the living rows in `order`, in neighbour order, and the first row of each cell in `starts`.
// Cells are sorted by their digits, least significant first, whose counts fit in on-chip memory.
static void radix_order(int rows, const Lattice* cells, global const real* x, global const real* y,
                        global const real* z, global const long* ids, global const uchar* state,
                        global int* starts, global int* keys, global int* order, global int* spare) {
  const int cell_count = cells->count[0] * cells->count[1] * cells->count[2];
  const int passes = (32 - clz(cell_count - 1) + DIGIT_BITS - 1) / DIGIT_BITS;
  if (passes % 2 != 0) SWAP(int, order, spare)
  int living = 0;
  for (int row = 0; row < rows; ++row) {
    keys[row] = cell_of(cells, x[row], y[row], z[row]);
    if (state[row] != DEAD) order[living++] = row;
  }
  for (int shift = 0; shift < passes * DIGIT_BITS; shift += DIGIT_BITS) {
    int next[DIGITS + 1] = {0};
    for (int i = 0; i < living; ++i) ++next[(keys[order[i]] >> shift) % DIGITS + 1];
    for (int digit = 0; digit < DIGITS; ++digit) next[digit + 1] += next[digit];
    for (int i = 0; i < living; ++i) spare[next[(keys[order[i]] >> shift) % DIGITS]++] = order[i];
    SWAP(int, order, spare)
  }
    const SortKeys by = {x, ids, x, false};
  starts[0] = 0;

  for (int cell = 0, i = 0; cell < cell_count; ++cell) {
    const int first = i;
    while (i < living && keys[order[i]] == cell) ++i;
    starts[cell + 1] = i;
    shell_sort(order + first, i - first, &by);
  }
}
