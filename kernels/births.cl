// Gives the newborns of one step function their ids, in order of parent. Each outbox has been sorted.

kernel void number_births(int rows, int run, global const Tally* restrict births, global const int* restrict order,
                          global const long* restrict next_id, global long* restrict ids) {
  SCALAR_LOOP FOR_RUN(i, min(rows, births->rows), run) ids[order[i]] = *next_id + i;
}

// Adds the number of another outbox's newborns that come before each.
kernel void add_earlier_births(int rows, int run, global const Tally* restrict births,
                               global const long* restrict parents, global const int* restrict serials,
                               global const Tally* restrict others, global const int* restrict other_order,
                               global const long* restrict other_parents, global const int* restrict other_serials,
                               global long* restrict ids) {
  FOR_RUN(i, min(rows, births->rows), run) {
    int low = 0;
    for (int high = others->rows; low < high;) {
      const int middle = low + (high - low) / 2;
      const int other = other_order[middle];
      if (other_parents[other] != parents[i] ? other_parents[other] < parents[i] : other_serials[other] < serials[i]) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    ids[i] += low;
  }
}
