// The larger functions once more, as calls. Code that runs only once uses these, and so does code
// with so many uses that copying the functions into it would take long to compile.

#ifndef CALLED
#define CALLED(name) \
  OUTLINED Real V(call_##name)(Real x) { return V(name)(x); }
#endif

CALLED(exact_exp)
CALLED(exact_log)
CALLED(exact_cbrt)
CALLED(exact_sin)
CALLED(exact_cos)
CALLED(exact_tan)
CALLED(exact_asin)
CALLED(exact_acos)
CALLED(exact_atan)
CALLED(exact_sinh)
CALLED(exact_cosh)
CALLED(exact_tanh)

OUTLINED Real V(call_exact_atan2)(Real y, Real x) { return V(exact_atan2)(y, x); }
OUTLINED Real V(call_exact_pow)(Real x, Real y) { return V(exact_pow)(x, y); }

OUTLINED Real V(call_random_fraction)(ulong seed, int timestep, Long id, Int stream, Int draw) {
  return V(random_fraction)(seed, timestep, id, stream, draw);
}

OUTLINED Int V(call_random_up_to)(ulong seed, int timestep, Long id, Int stream, Int draw, Int last) {
  return V(random_up_to)(seed, timestep, id, stream, draw, last);
}
