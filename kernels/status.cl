// Which rows a step function takes, and how it tells the host that it failed
// or reached beyond the rank's halo.

#define STEP_BEGIN(launch) ((launch).first + RUN_BEGIN((launch).rows, (launch).run))
#define STEP_END(launch) ((launch).first + RUN_END((launch).rows, (launch).run))
#define FOR_STEP(i, launch) for (int i = STEP_BEGIN(launch), end = STEP_END(launch); i < end; ++i)

#define COUNTERS(status) ((global int*)((status) + 1))

// Launches are queued ahead, and those after a failed one must not run on its half-made results.
INLINE bool has_failed(global const Status* status, const Launch* launch) {
  return status->failed_serial != 0 && status->failed_serial != launch->serial;
}

// Only a new lowest id is recorded, so every shape and device blames the same agent.
static void report_fault(global Status* status, const Launch* launch, int kind, int location,
                         long id, long value) {
  atomic_xchg(&status->failed_serial, launch->serial);
  const int key = INT_MAX - (int)min(id, (long)INT_MAX - 1);
  if (atomic_max(&status->lowest_id, key) >= key) return;
  const FaultRecord record = {id, value, kind, location, launch->step, launch->timestep};
  status->records[(uint)atomic_inc(&status->recorded) % FAULT_RECORDS] = record;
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
