// Puts agents that will take the same path through a step function into the same vectors.

// So many rows are regrouped at a time. They stay in the cache, and so do the places around them.
enum { REGROUPED_ROWS = 512, PATHS = 128 };

#define SCATTER(type, n, column, rows, live, value)                                                \
  {                                                                                                \
    const type values = (value);                                                                   \
    UNROLL for (int lane = 0; lane < n; ++lane) if (live[lane]) column[rows[lane]] = values[lane]; \
  }

// Lists the rows from `first` on by their path, with a counting sort. Those with the path PATHS are left out, and
// the last vector is filled up with the first row. Returns how many there are.
OUTLINED int regroup(int* order, const uchar* paths, int first, int rows) {
  int starts[PATHS + 2] = {0};
  SCALAR_LOOP for (int i = 0; i < rows; ++i) ++starts[paths[i] + 1];
  SCALAR_LOOP for (int path = 0; path < PATHS; ++path) starts[path + 1] += starts[path];
  const int count = starts[PATHS];
  SCALAR_LOOP for (int i = 0; i < rows; ++i) order[starts[paths[i]]++] = first + i;
  for (int i = 0; i < WIDEST; ++i) order[count + i] = first;
  return count;
}
