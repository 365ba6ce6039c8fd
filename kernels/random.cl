// Random draws as pure functions of who draws and when, for the host and every device.
//
// The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011). The key is the seed;
// the counter is the agent's id, its number of draws so far, the timestep and the step function.

// The first two words of the block. Each variable holds 32 bits, so that products keep their top.
INLINE Ulong V(philox)(Ulong c0, Ulong c1, Ulong c2, Ulong c3, ulong key) {
  const ulong low = 0xffffffffUL;
  ulong k0 = key & low;
  ulong k1 = key >> 32;
  UNROLL for (int i = 0; i < 10; ++i) {
    const Ulong p0 = (c0 & low) * 0xd2511f53UL;
    const Ulong p2 = (c2 & low) * 0xcd9e8d57UL;
    c0 = (p2 >> 32) ^ c1 ^ k0;
    c1 = p2;
    c2 = (p0 >> 32) ^ c3 ^ k1;
    c3 = p0;
    k0 += 0x9e3779b9UL;
    k1 += 0xbb67ae85UL;
  }
  return (c0 << 32) | (c1 & low);
}

INLINE Ulong V(random_bits)(ulong seed, int timestep, Long id, Int stream, Int draw) {
  const Ulong who = CAST(ulong, id);
  return V(philox)(who, CAST(ulong, draw), (Ulong)((ulong)timestep),
                   CAST(ulong, stream) ^ (who >> 32), seed);
}

// Uniform in [0, 1): the bits become the fraction of a number in [1, 2).
INLINE Real V(random_fraction)(ulong seed, int timestep, Long id, Int stream, Int draw) {
  const Ulong bits = V(random_bits)(seed, timestep, id, stream, draw);
  return FROM_BITS(CAST(word, bits >> (64 - FRACTION_BITS)) | BITS(R(1))) - R(1);
}

// Uniform in [0, last], with `last` read as unsigned. The bias is below 2^-32.
INLINE Int V(random_up_to)(ulong seed, int timestep, Long id, Int stream, Int draw, Int last) {
  const ulong low = 0xffffffffUL;
  const Ulong bits = V(random_bits)(seed, timestep, id, stream, draw);
  const Ulong count = (CAST(ulong, last) & low) + 1;
  return CAST(int, ((bits >> 32) * count + (((bits & low) * count) >> 32)) >> 32);
}
