// Random draws as pure functions of who draws and when, for the host and every device.
//
// The key of philox.cl is the seed. Its counter is the agent's id, its number of draws so far, the
// timestep and the step function.

INLINE Ulong V(random_bits)(ulong seed, int timestep, Long id, Int stream, Int draw) {
  const Ulong who = CAST(ulong, id);
  return V(philox)(who, CAST(ulong, draw), (Ulong)((ulong)timestep),
                   CAST(ulong, stream) ^ (who >> 32), seed);
}

// Uniform in [0, 1): the bits become the fraction of a number in [1, 2).
INLINE Real V(fraction_of)(Ulong bits) {
  return FROM_BITS(CAST(word, bits >> (64 - FRACTION_BITS)) | BITS(R(1))) - R(1);
}

// Uniform in [0, last], with `last` read as unsigned. The bias is below 2^-32.
INLINE Int V(up_to_of)(Ulong bits, Int last) {
  const ulong low = 0xffffffffUL;
  // Each half of the bits is multiplied by `last` + 1, which may not fit in 32 bits itself.
  const Ulong factor = CAST(ulong, last) & low;
  const Ulong upper = bits >> 32;
  const Ulong lower = bits & low;
  return CAST(int, (upper * factor + upper + ((lower * factor + lower) >> 32)) >> 32);
}

INLINE Real V(random_fraction)(ulong seed, int timestep, Long id, Int stream, Int draw) {
  return V(fraction_of)(V(random_bits)(seed, timestep, id, stream, draw));
}

INLINE Int V(random_up_to)(ulong seed, int timestep, Long id, Int stream, Int draw, Int last) {
  return V(up_to_of)(V(random_bits)(seed, timestep, id, stream, draw), last);
}
