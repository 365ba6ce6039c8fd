// The generator Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), for WIDTH lanes.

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
