// The start of every program. Needs SINGLE, which is 1 for precision = "single".
//
// Code that exists in several lane widths is written once, in terms of V(name) and the capitalised
// types, and included once for each value of WIDTH: empty for scalars, or the number of lanes.

#pragma OPENCL FP_CONTRACT OFF

#if SINGLE
#define real float
#define word uint
#define signed_word int
#else
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define real double
#define word ulong
#define signed_word long
#endif

#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#define V(name) JOIN(name, WIDTH)
#define Real V(real)
#define Word V(word)
#define Int V(int)
#define Long V(long)
#define Ulong V(ulong)
#define R(number) ((Real)((real)(number)))
#define BITS(x) JOIN(as_, Word)(x)
#define FROM_BITS(x) JOIN(as_, Real)(x)
#define LESSER(a, b) ((a) < (b) ? (a) : (b))

// One of the variables name0 to name7. A GPU would keep an array of them in slow memory.
#define ONE_OF_EIGHT(i, name)                                                       \
  ((i) & 4 ? ((i) & 2 ? ((i) & 1 ? name##7 : name##6) : ((i) & 1 ? name##5 : name##4)) \
           : ((i) & 2 ? ((i) & 1 ? name##3 : name##2) : ((i) & 1 ? name##1 : name##0)))

#define INLINE static inline __attribute__((always_inline))

// Every copy of a function adds to the time that a CPU's driver takes to compile. So those that
// seldom run are OUTLINED: there they are called, and not copied into their callers.
#if (defined(__x86_64__) || defined(__aarch64__)) && !defined(SINGLE_ITEM)
#define OUTLINED static __attribute__((noinline))
#else
#define OUTLINED static
#endif

// The memory in which columns lie. The fpga shape has some functions a second time, for on-chip memory.
#define COLUMN global
#ifdef SINGLE_ITEM
#define OVERLOADED __attribute__((overloadable))
#else
#define OVERLOADED
#endif

#define UNROLL _Pragma("unroll")
// For loops that would gain nothing from being longer, or from the slow gathers of many processors.
#define SCALAR_LOOP _Pragma("clang loop vectorize(disable) unroll(disable)")

// The buffer of globals starts with a word for each constant, and for the offset of each table.
#define BINDING(type, globals, slot) (*(global const type*)((globals) + 8 * (slot)))

// A model's ints wrap, which C promises only of unsigned ones.
#define ADD(a, b) ((int)((uint)(a) + (uint)(b)))
#define SUB(a, b) ((int)((uint)(a) - (uint)(b)))
#define MUL(a, b) ((int)((uint)(a) * (uint)(b)))
#define ADD_LONG(a, b) ((long)((ulong)(a) + (ulong)(b)))
#define SUB_LONG(a, b) ((long)((ulong)(a) - (ulong)(b)))
#define MUL_LONG(a, b) ((long)((ulong)(a) * (ulong)(b)))

// A work-item takes `run` consecutive items: one on a GPU, many on a CPU.
#ifdef SINGLE_ITEM
#define RUN_NUMBER 0L  // FPGA compilers pipeline a kernel only if it never asks
#else
#define RUN_NUMBER ((long)(uint)get_global_id(0))  // the host may set higher bits
#endif
#define RUN_BEGIN(count, run) ((int)min(RUN_NUMBER * (run), (long)(count)))
#define RUN_END(count, run) ((int)min((RUN_NUMBER + 1) * (run), (long)(count)))
#define FOR_RUN(i, count, run) \
  for (int i = RUN_BEGIN(count, run), i##_end = RUN_END(count, run); i < i##_end; ++i)

// On CPUs, clang's own vector operations compile far better than PoCL's library versions.
#if defined(__clang__) && __clang_major__ >= 14 && (defined(__x86_64__) || defined(__aarch64__))
#define UNALIGNED(type, n) struct __attribute__((packed)) { JOIN(type, n) lanes; }
#define LOAD(type, n, address) (((global const UNALIGNED(type, n)*)(address))->lanes)
#define STORE(type, n, address, value) (((global UNALIGNED(type, n)*)(address))->lanes = (value))
#define BYTEWISE _Pragma("clang loop vectorize(assume_safety) vectorize_width(64) interleave_count(1)")
#define PREFETCH(address) __builtin_prefetch(address)
#define CONVERT(type, x) __builtin_convertvector(x, type)
#define SOME(mask) (__builtin_reduce_or((mask) < 0) != 0)
#else
#define LOAD(type, n, address) JOIN(vload, n)(0, address)
#define STORE(type, n, address, value) JOIN(vstore, n)(value, 0, address)
#define BYTEWISE
#define PREFETCH(address)
#define CONVERT(type, x) JOIN(convert_, type)(x)
#define SOME(mask) any(mask)
#endif

#define LANES4 ((int4)(0, 1, 2, 3))
#define LANES8 ((int8)(LANES4, LANES4 + 4))
#define LANES16 ((int16)(LANES8, LANES8 + 8))
#define EACH_LANE(n, mask) \
  for (int lane = 0; lane < n; ++lane) \
    if ((mask)[lane])
#define FEW_LANES(n, mask) SCALAR_LOOP EACH_LANE(n, mask)  // for what seldom happens

// Each lane reads its own element: of a column, or of its own copy of a local array.
#define FROM_COLUMN(array, i, s) (array)[(i).s]
#define FROM_LOCAL(array, i, s) (array)[(i).s].s
#define GATHER4(type, from, a, i) \
  ((type)(from(a, i, s0), from(a, i, s1), from(a, i, s2), from(a, i, s3)))
#define GATHER8(type, from, a, i) \
  ((type)(from(a, i, s0), from(a, i, s1), from(a, i, s2), from(a, i, s3), from(a, i, s4), \
          from(a, i, s5), from(a, i, s6), from(a, i, s7)))
#define GATHER16(type, from, a, i) \
  ((type)(from(a, i, s0), from(a, i, s1), from(a, i, s2), from(a, i, s3), from(a, i, s4), \
          from(a, i, s5), from(a, i, s6), from(a, i, s7), from(a, i, s8), from(a, i, s9), \
          from(a, i, sa), from(a, i, sb), from(a, i, sc), from(a, i, sd), from(a, i, se), \
          from(a, i, sf)))
