"""A 2D grid that is cut into a block for each rank."""

import numpy as np
import pytest
from harness import REFERENCE, assert_same_bits, scenario

FIXED = "--set", "balance.threshold=0"

# Every way of looking at a place or its agents, from near to anywhere.
MARSH = """
    place Reed { capacity int room; float height; bool wet; }
    place Mud { float depth; }
    agent Frog { position float2 pos; int leap; float fed; }
    param int width = 197; param int height = 23;
    environment { grid: float2(width, height), periodic: PERIODIC }
    step grow(Reed in -> out) {
      for (Reed reed : adjacent(in, 2)) out.height += 0.01 * (reed.height - in.height);
      for (Mud mud : around(in)) out.height += 0.001 * mud.depth;
      for (Frog frog : on(in)) out.height *= 0.9;
    }
    step soak(Reed in -> out) {
      int wet = 0;
      for (Reed reed : around(in)) wet += int(reed.wet);
      out.wet = wet == 3 || (in.wet && wet == 2);
    }
    step sink(Mud in -> out) {
      out.depth += place_at(Reed, position(in)).height;
      for (Mud mud : adjacent(in)) for (Frog frog : on(mud)) out.depth += 1;
    }
    step leap(Frog in -> out) {
      Reed best = place_at(Reed, in.pos);
      for (Reed reed : adjacent(best, in.leap)) if (reed.height > best.height) best = reed;
      for (Frog frog : near(in, 2.5)) out.fed += frog.leap;
      if (timestep == 7) out.fed += place_at(Mud, float2(randomInt(width - 1), 1)).depth;
      add_to(best.height, -0.25);
      migrate(best, random(1.0));
    }
    Reed plant(int x, int y) { return Reed { room: 2, height: random(1.0), wet: chance(0.4) }; }
    Frog spawn(int i) {
      return Frog { pos: random(float2(width / 2, height)), leap: randomInt(1, 5), fed: 0 };
    }
    void main() { create(plant); create(400, spawn); simulate(10) { grow, soak, sink, leap } }
"""


@pytest.mark.parametrize("periodic, shape", [("true", "cpu"), ("false", "gpu")])
def test_blocks_change_no_bit(absim, periodic, shape):
    model = absim.model(MARSH.replace("PERIODIC", periodic))
    expected = absim.run(model, *REFERENCE)
    assert_same_bits(expected.data, absim.run(model, "--shape", shape, ranks=7).data)
    flat = "-P", "height=2"
    assert_same_bits(
        absim.run(model, *flat, *REFERENCE).data,
        absim.run(model, *flat, "--shape", shape, ranks=3).data,
    )


def test_the_halo_of_a_block_is_a_thin_ring(absim):
    side, steps = 48, 20
    args = scenario("heat2d"), "-P", f"size={4 * side}", "--steps", steps, *FIXED
    result = absim.run(*args, ranks=16)
    assert_same_bits(absim.run(*args).data, result.data)
    assert (result.per_rank["rows_owned"] == side**2).all()
    assert result.per_rank["rows_held"].max() == (side + 2) ** 2
    assert result.per_rank["bytes_sent"].max() < 1.2 * steps * 8 * 4 * side


def test_events_cross_the_sides_of_blocks(absim):
    model = absim.model("""
        place Tree { int burnt; }
        event Spark { int heat; }
        environment { grid: float2(130, 6) }
        handler ignite(Tree in -> out, Spark spark) {
          out.burnt += spark.heat;
          if (in.burnt == 0) for (Tree tree : around(in)) send(tree, 0.1 + random(1.0), spark);
        }
        void main() { send(200, 0, Spark { heat: 1 }); simulate(until: 60, lookahead: 0.1) { } }
    """)
    expected = absim.run(model, *REFERENCE)
    assert np.count_nonzero(expected["final/Tree/burnt"]) > 500
    assert_same_bits(expected.data, absim.run(model, ranks=4).data)
