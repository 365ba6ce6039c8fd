"""The forms that the emitter keeps for special cases, each against a plain answer."""

import itertools

import numpy as np
import pytest
from harness import GPU, REFERENCE, ROOT, assert_same_bits


def nearly_halfway():
    """Numbers whose roots lie within 2^-100 of the middle between two doubles."""
    for bits, rest in itertools.product((54, 55), range(-1999, 2000, 8)):
        root = 1
        for bit in range(3, bits):  # Hensel's lifting solves root^2 = rest, modulo 2^bits
            root += ((root * root - rest) >> bit & 1) << (bit - 1)
        for odd in root, 2**54 - root, 2**53 + root, 2**53 - root:
            if 2**53 < odd < 2**54 and float(odd * odd - rest) == odd * odd - rest:
                yield float(odd * odd - rest)


def test_square_roots_in_lanes_are_correctly_rounded(absim):
    random = np.random.default_rng(1)
    hard = list(nearly_halfway())
    assert len(hard) > 300
    any_bits = random.integers(0x7FF << 52, size=50_000).view(np.float64)
    odd = [*hard, 0, -0.0, -1, -1e-310, 1.7976931348623157e308, *2.0 ** np.arange(-1074, -880)]
    # One doubtful lane sends its whole vector another way, so each has a vector to itself.
    values = np.concatenate([np.column_stack([odd, np.ones((len(odd), 7))]).ravel(), any_bits])
    absim.write("a.csv", "x\n" + "\n".join(map(repr, values.tolist())))
    model = absim.model("""
        agent A { float x; }
        step root(A in -> out) { out.x = sqrt(in.x); }
        void main() { load(A, "a"); simulate(1) { root } }
    """)
    with np.errstate(invalid="ignore"):
        right = np.sqrt(values)

    def roots(*macros):
        env = {"ABSIM_NARROW_VECTORS": "0", "POCL_EXTRA_BUILD_FLAGS": " ".join(macros)}
        return absim.run(model, "--set", "inputs.a=a.csv", env=env)["final/A/x"]

    np.testing.assert_array_equal(roots(), right)
    # Any processor can refine an estimate that is as poor as AVX-512's may be. The hardware's roots
    # are negated here, to show which ones the refinement has left to it.
    for error in "+", "-":
        refined = roots(
            f"-DESTIMATED_RSQRT(x)=((1{error}0x1p-14)/sqrt(x))", "-DHARDWARE_SQRT=-sqrt"
        )
        np.testing.assert_array_equal(abs(refined), abs(right))
        assert (refined[-len(any_bits) :] > 0).mean() > 0.5


@pytest.mark.parametrize("narrow, lanes", [("0", 8), ("1", 4)])
def test_a_costly_loop_visits_more_neighbours_than_it_lists_at_once(absim, narrow, lanes):
    absim.environment = absim.environment | {"ABSIM_NARROW_VECTORS": narrow}
    model = absim.model("""
        agent A { position float2 pos; float sum; }
        environment { max: float2(10) }
        step look(A in -> out) {
          for (A other : near(in, 4.0)) {
            if (id(other) == id(in)) continue;
            out.sum += exp(-dist(in.pos, other.pos));
          }
        }
        A make(int i) { return A { pos: random(environment.max), sum: 0 }; }
        void main() { create(1500, make); simulate(1) { look } }
    """)
    assert f"{lanes} lanes: neighbouring agents" in absim.call("explain", model).stdout
    result = absim.agree(model, ranks=(0,))
    points = result["final/A/pos"]
    apart = np.linalg.norm(points[:, None] - points[None, :], axis=2)
    assert (apart <= 4).sum(axis=1).max() > 512
    np.testing.assert_allclose(result["final/A/sum"], (np.exp(-apart) * (apart <= 4)).sum(1) - 1)


def next_generation(board):
    shifts = itertools.product((-1, 0, 1), repeat=board.ndim)
    around = sum(np.roll(board, shift, range(board.ndim)) for shift in shifts) - board
    return ((around == 3) | (board & (around == 2))).astype(board.dtype)


def test_life_as_agents_follows_patterns_and_the_rules(absim):
    args = ROOT / "benchmarks" / "life_of_agents.abl", "-P", "size=70"
    assert "16 lanes: agents on a lattice" in absim.call("explain", *args).stdout
    board = absim.run(*args, "--steps", 0)["final/Cell/alive"].reshape(70, 70)
    for _ in range(9):
        board = next_generation(board)
    for ranks in 0, 3:
        assert (
            absim.run(*args, "--steps", 9, ranks=ranks)["final/Cell/alive"] == board.ravel()
        ).all()


@pytest.mark.parametrize(
    "space, site",
    [
        ("max: float2(4.1, 3), periodic: true", "float2(0.1 * (i % 41), 0.1 * (i / 41) + 0.05)"),
        ("max: float3(1)", "float3(i % 19, i / 19 % 8, i / 152) / 10"),
    ],
)
def test_patterns_keep_the_order_on_a_lattice_with_holes_and_heaps(absim, space, site):
    model = absim.model(f"""
        agent Tree {{ position {site[:6]} pos; float heat; int first; int rings[2]; }}
        environment {{ {space} }}
        step glow(Tree in -> out) {{
          for (Tree other : near(in, 0.19)) out.heat = out.heat / 3 + other.heat;
          for (Tree other : near(in, 0.19)) {{
            out.first = id(other) + other.rings[id(in) % 2];
            break;
          }}
        }}
        void main() {{
          for (int i : 0..1200) {{
            int trees = i == 600 ? 200 : (random(1.0) < 0.8 ? 1 : 0);
            for (int k : 0..trees)
              add(Tree {{ pos: {site}, heat: random(1.0), first: -1, rings: {{ i, k }} }});
          }}
          simulate(3) {{ glow }}
        }}
    """)
    assert "agents on a lattice" in absim.call("explain", model).stdout
    absim.agree(model, ranks=(0, 3))
    absim.agree(model, "--set", "precision=single", ranks=(2,))


def test_a_stencil_over_bytes_in_three_dimensions(absim):
    model = absim.model("""
        place Cell { bool alive; }
        environment { grid: float3(150, 7, 5), periodic: true }
        step live(Cell in -> out) {
          int around_it = 0;
          for (Cell other : around(in)) around_it += int(other.alive);
          out.alive = around_it == 3 || (in.alive && around_it == 2);
        }
        Cell soup(int x, int y, int z) { return Cell { alive: random(1.0) < 0.1 }; }
        void main() { create(soup); simulate(2) { live } }
    """)
    assert "a stencil over bytes" in absim.call("explain", model).stdout
    board = absim.run(model, "--steps", 0, *REFERENCE)["final/Cell/alive"].reshape(5, 7, 150)
    result = absim.run(model, ranks=3)
    assert (result["final/Cell/alive"] == next_generation(next_generation(board)).ravel()).all()
    assert_same_bits(result.data, absim.run(model, *GPU).data)


@pytest.mark.parametrize(
    "space, options",
    [
        ("max: float2(60), periodic: true", ()),
        ("max: float3(16)", ("--set", "precision=single")),
        ("grid: float2(60)", ()),
    ],
)
def test_agents_that_lie_apart_find_their_neighbours_in_order(absim, space, options):
    vector, side = ("float3", 16) if "float3" in space else ("float2", 60)
    model = absim.model(f"""
        agent Seed {{ position {vector} pos; float worth; }}
        agent Bird {{ position {vector} pos; int seen; float taste; long first; }}
        environment {{ {space} }}
        step peck(Bird in -> out) {{
          for (Seed seed : near(in, 1.3)) {{
            out.seen += 1;
            if (seed.worth < 0.2) continue;
            out.taste = out.taste / 2 + seed.worth * random(1.0);
            for (Bird rival : near(seed, 2.0)) out.taste += 1;
          }}
          for (Seed seed : near(in, 0.9)) if (seed.worth > 0.5) {{ out.first = id(seed); break; }}
        }}
        {vector} anywhere() {{ return random({vector}({side})); }}
        Seed sow(int i) {{ return Seed {{ pos: anywhere(), worth: random(1.0) }}; }}
        Bird hatch(int i) {{ return Bird {{ pos: anywhere(), seen: 0, taste: 0, first: -1 }}; }}
        void main() {{ create(6000, sow); create(300, hatch); simulate(1) {{ peck }} }}
    """)
    assert "lanes: agents that lie apart" in absim.call("explain", model).stdout
    result = absim.agree(model, *options, ranks=(0, 3))
    apart = abs(result["final/Bird/pos"][:, None] - result["final/Seed/pos"][None, :])
    apart = np.minimum(apart, side - apart) if "periodic" in space else apart
    seen = (np.linalg.norm(apart, axis=2) <= 1.3).sum(axis=1)
    assert (result["final/Bird/seen"] == seen).all() and seen.max() > 12


def test_regrouped_agents_keep_their_results_births_deaths_and_faults(absim):
    model = absim.model("""
        agent A { int turns; bool is_idle; float x; }
        param int most = 1000;
        step work(A in -> out) {
          if (in.is_idle) { out.is_idle = false; return; }
          for (int i : 0..in.turns) out.x += sin(random(1.0));
          out.turns = randomInt(-2, 40) + 0 / (in.turns - most);
          out.is_idle = chance(0.5);
          if (chance(0.1)) removeCurrent(); else if (chance(0.1)) add(out);
        }
        A make(int i) { return A { turns: i % 7, is_idle: i % 3 == 0, x: 0 }; }
        void main() { create(1301, make); simulate(5) { work } }
    """)
    assert "lanes: agents are regrouped" in absim.call("explain", model).stdout
    absim.agree(model, ranks=(0, 2))
    assert "agent with id 5)" in absim.fails(model, "-P", "most=5", code=1)
