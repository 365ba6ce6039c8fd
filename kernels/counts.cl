// Keeps the Tallies of populations and outboxes on the device, so that the host need not wait for a step
// function. The host then knows only the most rows that there can be. Those beyond the Tally are dead.
// A step function that has faulted counts for nothing.

kernel void count_outbox(int one, int run, global const Status* restrict status, int counter,
                         global Tally* restrict outbox) {
  FOR_RUN(i, one, run) {
    outbox->first = 0;
    outbox->rows = status->failed_serial != 0 ? 0 : ((global const int*)(status + 1))[counter];
  }
}

// After a fault the states may show deaths, and the Tally has to agree with them.
kernel void count_deaths(int one, int run, global const Status* restrict status, global Tally* restrict agents) {
  FOR_RUN(i, one, run) agents->owned -= status->removed;
}

// Lists the rows that the newborns take.
kernel void place_births(int rows, int run, global const Tally* restrict births, global const Tally* restrict agents,
                         global int* restrict targets, global uchar* restrict state) {
  FOR_RUN(i, min(rows, births->rows), run) state[targets[i] = agents->rows + i] = OWNED;
}

kernel void count_births(int one, int run, global const Tally* restrict births, global Tally* restrict agents,
                         global long* restrict next_id) {
  FOR_RUN(i, one, run) {
    agents->rows += births->rows;
    agents->owned += births->rows;
    *next_id += births->rows;
  }
}

// A sort puts the living first.
kernel void count_sorted(int rows, int run, global Tally* agents, global uchar* restrict state) {
  FOR_RUN(row, rows, run) {
    state[row] = row < agents->owned ? OWNED : DEAD;
    if (row == 0) agents->rows = agents->owned;
  }
}
