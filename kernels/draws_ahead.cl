// For a step function that takes one agent at a time and draws often. A CPU makes eight draws in its
// vector lanes about as fast as one by itself, so the agent's next draws are made ahead.

typedef struct {
  ulong bits[8];
  uint first;
  uint count;
} DrawsAhead;

// As random_bits of random.cl.
OUTLINED void draw_ahead(DrawsAhead* ahead, ulong seed, int timestep, long id, int stream, int draw) {
  const ulong who = id;
  const ulong8 bits = philox8((ulong8)(who), (ulong)draw + (ulong8)(0, 1, 2, 3, 4, 5, 6, 7), (ulong8)((ulong)timestep),
                              (ulong8)((ulong)stream ^ (who >> 32)), seed);
  UNROLL for (int i = 0; i < 8; ++i) ahead->bits[i] = bits[i];
  ahead->first = draw;
  ahead->count = 8;
}

INLINE ulong bits_ahead(DrawsAhead* ahead, ulong seed, int timestep, long id, int stream, int draw) {
  if (draw - ahead->first >= ahead->count) draw_ahead(ahead, seed, timestep, id, stream, draw);
  return ahead->bits[draw - ahead->first];
}
