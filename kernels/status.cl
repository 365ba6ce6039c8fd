// Which rows a step function takes, and how it tells the host that it failed
// or reached beyond the rank's halo.

#define STEP_BEGIN(launch) ((launch).first + RUN_BEGIN((launch).rows, (launch).run))
#define STEP_END(launch) ((launch).first + RUN_END((launch).rows, (launch).run))
#define FOR_STEP(i, launch) for (int i = STEP_BEGIN(launch), end = STEP_END(launch); i < end; ++i)

#define COUNTERS(status) ((global int*)((status) + 1))

// Gives the counter's value before. An atomic makes a CPU wait for all its earlier stores, so it is spared
// when one work-item has all the rows.
INLINE int count_up(global int* counter, int amount, const Launch* launch) {
  if (launch->run < launch->rows) return atomic_add(counter, amount);
  const int before = *counter;
  *counter = ADD(before, amount);
  return before;
}

// These take slots of an outbox: one, or one for each lane whose bit is set.
#define FOR_SLOT(slot, counter) for (int slot = count_up(counter, 1, &launch), once = 1; once; once = 0)
#define FOR_SLOTS(slot, counter, bits)                                                      \
  SCALAR_LOOP for (int left = (bits), slot = count_up(counter, popcount(left), &launch), lane; \
                   left && (lane = 31 - clz(left & -left), true); left &= left - 1, ++slot)

// To take out a lane that only the run decides, a compiler would store the whole vector each time.
#define IN_MEMORY(type, n) union { type##n all; type each[n]; }

// Launches are queued ahead, and those after a failed one must not run on its half-made results.
INLINE bool has_failed(global const Status* status, const Launch* launch) {
  return status->failed_serial != 0 && status->failed_serial != launch->serial;
}

// Many agents may fault at once, and every shape and device must blame the one with the lowest id.
// OpenCL 1.2 has no safe lock and no atomics beyond 32 bits. So each bit of the fault gets a word
// to itself, below a key that is greater for a lower id, and each word keeps its maximum. In
// whatever order the work-items arrive, all the words end up as those of the same agent.
OUTLINED void report_fault(global Status* status, const Launch* launch, int kind, int location,
                         long id, long value) {
  atomic_xchg(&status->failed_serial, launch->serial);
  atomic_xchg(&status->failed_step, launch->step);
  atomic_xchg(&status->failed_timestep, launch->timestep);
  const uint key = fault_key(id);
  SCALAR_LOOP for (int i = 0; i < FAULT_WORDS; ++i) {
    const long field = i < 64 ? id : (i < 128 ? value : upsample(location, (uint)kind));
    const uint bit = (field >> (i % 64)) & 1;
    if (atomic_max(&status->fault[i], key | bit) > (key | 1)) return;  // a lower id has been here
  }
}

static void want_tile(global Status* status, global uchar* wanted, int tile) {
  wanted[tile] = 1;
  status->missed = 1;
}

static void want_reach(global Status* status, int population, float reach) {
  atomic_max(COUNTERS(status) + population, as_int(reach) + 1);
  status->missed = 1;
}

INLINE void count_visits(global Status* status, uint visits) {
  if (atomic_add(&status->visits[0], visits) + visits < visits) atomic_inc(&status->visits[1]);
}
