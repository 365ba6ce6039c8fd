"""One compiled program serves every run of a model, and no result shows what was folded into it."""

import numpy as np
import pytest
from harness import GPU, REFERENCE, assert_same_bits, scenario


def specialise(when):
    return "--set", f"dispatch.specialise={when}"


def kernels_of(absim, *args):
    absim.call("compile", *args, "-o", "kernels")
    return [(absim.folder / "kernels" / name).read_text() for name in ("library.h", "steps.cl")]


@pytest.mark.parametrize(
    "name, changes",
    [
        ("circle", ["params.radius=2.5", "params.num_agents=77", "params.push=0"]),
        ("life", ["params.size=37"]),
        ("sugarscape", ["params.size=31"]),
        ("epidemic", ["params.people=999", "seed=5", "params.beta=0.5"]),
        ("epidemic", ["inputs.graph=weighted.txt", "params.gamma=1"]),
        ("phold", ["params.places=12", "params.lookahead=0", "params.until=3"]),
        ("traffic", ["params.grid_size=3", "params.num_trips=9", "params.ahmed=true"]),
    ],
)
def test_the_kernels_do_not_depend_on_params_sizes_or_inputs(absim, name, changes):
    absim.write("weighted.txt", "0 1 0.5\n1 2 2.5\n")
    other = [word for change in changes for word in ("--set", change)]
    assert kernels_of(absim, scenario(name)) == kernels_of(absim, scenario(name), *other)
    folded = scenario(name), "--specialise"
    assert kernels_of(absim, *folded) != kernels_of(absim, *folded, *other)


@pytest.mark.two_cores
def test_a_second_run_with_other_values_compiles_nothing(absim):
    cache = absim.folder / "cache"
    # With its threads, a lone rank also has helper processes.
    env = {"POCL_CACHE_DIR": str(cache), "POCL_DEVICES": "pthread"}
    small = scenario("circle"), "-P", "num_agents=300", "--steps", 3
    first = absim.run(*small, env=env)
    assert_same_bits(absim.run(*small, *REFERENCE).data, first.data)
    compiled = set(cache.rglob("*.so"))
    assert any("step_move" in path.name for path in compiled)
    absim.run(*small, "-P", "radius=3", "-P", "density=0.2", "--seed", 9, env=env)
    assert set(cache.rglob("*.so")) == compiled


CROWD = """
    agent A {{ position float2 pos; float sum; int first; float powers[4]; }}
    {declarations}
    environment {{ min: float2({low}), max: float2(30), periodic: true }}
    step look(A in -> out) {{
      out.first = -1;
      for (A other : near(in, 2 * {radius})) {{
        out.sum = out.sum / 3 + other.pos.y;
        if (out.first < 0) out.first = int(id(other));
      }}
      if ({far}) for (A other : near(in, 0.1)) out.sum += 1;
      out.powers = {{ pow(in.pos.x, {two}), pow(in.pos.x, {two} + 1), pow(in.pos.x, 2 * {two}),
                     in.pos.x }};
      out.pos += random(float2(-1), float2(1));
    }}
    A make(int i) {{ return A {{ pos: random(float2(30)), sum: 0, first: 0, powers: {{ 0 }} }}; }}
    void main() {{ create(400, make); simulate(3) {{ look }} }}
"""


def test_literals_params_and_globals_give_the_same_bits(absim):
    def written(kind):
        values = {"radius": "1.25", "two": "2.0", "far": "false", "low": "0"}
        if kind == "literal":
            return absim.model(CROWD.format(declarations="", **values))
        declarations = f"""{kind} float radius = 1.25; {kind} float two = 2;
                           param bool far = false; param float low = 0;"""
        return absim.model(CROWD.format(declarations=declarations, **{key: key for key in values}))

    expected = absim.run(written("literal"))
    square, cube, fourth, x = expected["final/A/powers"].T
    assert (square == x * x).all() and (cube == x * x * x).all() and (fourth == square**2).all()
    for kind in "param", "global":
        for options in (), specialise("always"), REFERENCE:
            assert_same_bits(expected.data, absim.run(written(kind), *options).data)


FOREST = """
    agent Tree {{ position float2 pos; float heat; }}
    environment {{ max: float2(20) }}
    step glow(Tree in -> out) {{
      for (Tree other : near(in, 2.3)) out.heat = out.heat / 3 + other.heat;
    }}
    Tree make(int i) {{ return Tree {{ pos: float2(i % 20, i / 20), heat: i % 7 }}; }}
    void main() {{ {making}; simulate(4) {{ glow }} }}
"""


def test_the_order_of_neighbours_does_not_depend_on_how_agents_were_made(absim):
    rows = "".join(f"{i % 20},{i // 20},{i % 7}\n" for i in range(400))
    absim.write("trees.csv", "pos.x,pos.y,heat\n" + rows)
    # On a lattice the order is by line, and then along the line.
    x, y, heat = np.arange(400) % 20, np.arange(400) // 20, np.arange(400) % 7.0
    is_near = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 <= 2.3**2
    for _ in range(4):
        before = heat
        for other in range(400):
            heat = np.where(is_near[:, other], heat / 3 + before[other], heat)

    for making, options in [
        ("create(400, make)", ()),
        ("for (int i : 0..400) add(make(i))", ()),
        ('load(Tree, "trees")', ("--set", "inputs.trees=trees.csv")),
    ]:
        args = absim.model(FOREST.format(making=making)), *options
        assert (absim.agree(*args, ranks=(0, 3))["final/Tree/heat"] == heat).all()
    absim.run(*args, "--steps", 2, "--set", "checkpoint.every=2")
    assert (absim.run(*args, "--resume", ranks=2)["final/Tree/heat"] == heat).all()


@pytest.mark.parametrize("periodic", [False, True])
def test_one_stencil_serves_grids_of_any_width(absim, periodic):
    model = absim.model(f"""
        place Cell {{ bool odd; int sum; }}
        param int width = 1;
        environment {{ grid: float2(width, 3), periodic: {str(periodic).lower()} }}
        step flip(Cell in -> out) {{ for (Cell c : adjacent(in)) out.odd = out.odd != c.odd; }}
        step count(Cell in -> out) {{ for (Cell other : adjacent(in)) out.sum += int(other.odd); }}
        Cell toss(int x, int y) {{ return Cell {{ odd: random(1.0) < 0.5, sum: 0 }}; }}
        void main() {{ create(toss); simulate(2) {{ flip, count }} }}
    """)
    for width in 3, 17, 18, 19, 65, 66, 67, 131:
        absim.agree(model, "-P", f"width={width}", ranks=(0,))


def test_lengths_may_follow_from_params_and_inputs(absim):
    model = absim.model("""
        Row { int n; }
        input Row rows[];
        param int bins = 2;
        global int tally[bins];
        place P { int seen[environment.size]; int spare[rows[0].n]; int total; float weight; }
        environment { graph: input }
        int sum_of(Row three[3]) { return three[0].n + three[1].n + three[2].n; }
        step look(P in -> out) {
          for (P other : adjacent(in)) out.seen[id(other)] = 1;
          out.total = sum_of(rows) + tally[id(in)];
        }
        void main() { load(P, "people"); tally[3] = 100; simulate(1) { look } }
    """)
    absim.write("rows.csv", "n\n2\n5\n7\n")
    absim.write("edges.txt", "1 2\n2 3\n")
    columns = [f"seen[{i}]" for i in range(4)] + ["spare[0]", "spare[1]", "total", "weight"]
    people = "".join(f"{i},{','.join('0' * len(columns))}\n" for i in (1, 2, 3, 9))
    absim.write("people.csv", f"id,{','.join(columns)}\n{people}")
    files = {"rows": "rows.csv", "graph": "edges.txt", "people": "people.csv"}
    args = model, *(f"--set=inputs.{name}={path}" for name, path in files.items())
    result = absim.agree(*args, "-P", "bins=4", ranks=(2,))
    assert result["final/P/seen"].tolist() == [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0] * 4]
    assert result["final/P/total"].tolist() == [14, 14, 14, 114]
    assert "index 3 is out of range for an array of 3" in absim.fails(*args, "-P", "bins=3", code=1)
    assert "model.abl:4:18: error: an array needs at least 1" in absim.fails(*args, "-P", "bins=0")


def test_single_precision_kernels_hold_no_double(absim):
    for name in "boids", "ants", "traffic":
        args = scenario(name), "--set", "precision=single", "--distributed", *GPU
        assert "double" not in kernels_of(absim, *args)[1]


@pytest.mark.parametrize("name, size", [("heat2d", "size=40"), ("phold", "places=50")])
def test_kernels_that_are_swapped_in_the_background_give_the_same_bits(absim, name, size):
    def args(length):
        longer = ("--steps", length) if name == "heat2d" else ("-P", f"until={length}")
        return scenario(name), "-P", size, *longer

    length = 1000
    while not all(
        (swapped := absim.run(*args(length), *specialise("background"), ranks=2)).per_rank[
            "specialised"
        ]
    ):
        length *= 3
        assert length < 10**7
    general = absim.run(*args(length), *specialise("never"))
    assert not general.per_rank["specialised"][0]
    assert_same_bits(general.data, swapped.data)


def test_compile_prints_the_ir_after_any_pass(absim):
    def printed(*options):
        return absim.call("compile", scenario("circle"), "--emit", "ir", *options).stdout

    assert "param radius(5.0)" in printed() and "near($from_radius" in printed()
    assert "near(2.0 * $radius" in printed("--after", "dead-code")
    assert "near(14.0," in printed("--specialise", "-P", "radius=7")
    assert "step move" not in printed("--after", "setup")
    assert "= event_times(" in absim.call("compile", scenario("phold"), "--emit", "ir").stdout
    assert "the passes are declarations, setup," in absim.fails(
        "compile", scenario("circle"), "--emit", "ir", "--after", "nothing"
    )
