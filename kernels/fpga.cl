// What the `timesteps` kernel needs to keep a whole run on the device, in a single work-item.

// Rows of a step function are independent, which each vendor's compiler must be told in its own way.
#if defined(__xilinx__)
#define PIPELINE __attribute__((xcl_pipeline_loop(1)))
#elif defined(INTELFPGA_CL)
#define PIPELINE _Pragma("ivdep")
#else
#define PIPELINE
#endif

#define SWAP(type, a, b) \
  {                      \
    type* const kept = a; \
    a = b;               \
    b = kept;            \
  }

// Puts a column in the order that `restore_order` has left, through its second buffer.
#define REORDER(type, width, rows, column, spare)                                                    \
  PIPELINE for (long i = 0; i < (rows); ++i) {                                                       \
    for (int k = 0; k < (width); ++k) spare[i * (width) + k] = column[(long)order[i] * (width) + k]; \
  }                                                                                                  \
  SWAP(type, column, spare)

// Declares the next argument of a function that the kernel `call` calls; see codegen/joined_kernels.h.
#define NEXT_VALUE(type, name)                                                \
  type name;                                                                  \
  for (int i = 0; i < sizeof name; ++i) ((uchar*)&name)[i] = next_value[i]; \
  next_value += (sizeof name + 7) / 8 * 8

#define COPY_VALUES(to, from, count) PIPELINE for (long i = 0; i < (count); ++i) to[i] = from[i];
