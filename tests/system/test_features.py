"""The language's additions, each against an answer worked out another way."""

import json
import math
import random

import h5py
import numpy as np
import pytest
from harness import GPU, REFERENCE


def test_a_radius_that_spans_a_periodic_world_finds_each_agent_once(absim):
    model = absim.model("""
        agent A { position float3 pos; int all; int close; }
        environment { min: float3(-2, 0, 5), max: float3(8, 4, 11), periodic: true }
        step look(A in -> out) {
          for (A other : near(in, 100.0)) out.all += 1;
          for (A other : near(in, 2.5)) out.close += 1;
        }
        A make(int i) { return A { pos: random(float3(-50), float3(50)), all: 0, close: 0 }; }
        void main() { create(200, make); simulate(1) { look } }
    """)
    result = absim.agree(model, ranks=(0, 3))
    points, size = result["final/A/pos"], np.array([10, 4, 6])
    assert ((points >= [-2, 0, 5]) & (points < [8, 4, 11])).all()
    offsets = (points[:, None] - points[None, :] + size / 2) % size - size / 2
    assert (result["final/A/all"] == 200).all()
    assert (result["final/A/close"] == (np.linalg.norm(offsets, axis=2) <= 2.5).sum(axis=1)).all()


def test_neighbourhoods_of_a_3d_grid_stop_at_its_faces(absim):
    model = absim.model("""
        place Cell { int faces; int box; int diamond; }
        environment { grid: float3(21, 4, 3) }
        step look(Cell in -> out) {
          for (Cell other : adjacent(in)) out.faces += id(other);
          for (Cell other : around(in)) out.box += id(other);
          for (Cell other : adjacent(in, 2)) out.diamond += id(other);
        }
        void main() { simulate(1) { look } }
    """)
    result = absim.agree(model)
    cells = np.indices((3, 4, 21)).reshape(3, -1).T
    apart = np.abs(cells[:, None] - cells[None, :])
    steps, ids = apart.sum(axis=2), np.arange(len(cells))
    assert (result["final/Cell/faces"] == (steps == 1) @ ids).all()
    assert (result["final/Cell/box"] == (apart.max(axis=2) == 1) @ ids).all()
    assert (result["final/Cell/diamond"] == ((steps > 0) & (steps <= 2)) @ ids).all()
    with h5py.File(result.path) as file:
        assert file["final/Cell"].attrs["shape"].tolist() == [3, 4, 21]


@pytest.mark.parametrize("by_priority, winners", [("false", [1, 2]), ("true", [8, 9])])
def test_migration_fills_free_seats_and_the_others_can_tell(absim, by_priority, winners):
    model = absim.model("""
        place Seat { capacity int room; }
        agent Guest { position float2 pos; bool seated; }
        param bool by_priority = false;
        global bool ranked = false;
        environment { grid: float2(4, 40) }
        step ask(Guest in -> out) {
          if (id(in) > 0) migrate(place_at(float2(0)), ranked ? id(in) : 0);
        }
        step tell(Guest in -> out) { out.seated = migrated(); }
        Seat lay(int x, int y) { return Seat { room: 3 }; }
        void main() {
          ranked = by_priority;
          create(lay);
          for (int i : 0..10) add(Guest { pos: float2(0.5, 4 * i), seated: false });
          simulate(1) { ask, tell }
        }
    """)
    result = absim.agree(model, "-P", f"by_priority={by_priority}")
    assert np.flatnonzero(result["final/Guest/seated"]).tolist() == winners
    assert result["final/Guest/pos"][:, 1].tolist() == [
        0 if i in winners else 4 * i for i in range(10)
    ]


def test_a_symmetric_contest_is_won_equally_often_by_the_lower_and_the_higher_id(absim):
    model = absim.model("""
        agent Runner { position float2 pos; bool arrived; }
        environment { max: float2(400) }
        step run(Runner in -> out) { out.pos.x += id(in) % 2 == 0 ? 2 : -2; out.arrived = true; }
        bool always(Runner a, Runner b) { return true; }
        Runner line_up(int i) {
          float2 pos = float2(10 * (i / 2 % 40) + 4 * (i % 2), 10 * (i / 80));
          return Runner { pos: pos, arrived: false };
        }
        void main() {
          create(3200, line_up);
          simulate(1) { run }
          conflict_resolution(NULL, 1, always);
        }
    """)
    result = absim.agree(model, ranks=(5,))
    lower, higher = result["final/Runner/arrived"].reshape(-1, 2).T
    assert (lower != higher).all()
    assert abs(int(lower.sum()) - 800) < 4 * 20  # four standard deviations
    assert [result.run[key] for key in ("conflict_rounds", "rollbacks", "standing_conflicts")] == [
        2,
        1600,
        0,
    ]


def test_a_rollback_runs_down_a_queue_across_ranks_and_standing_conflicts_are_counted(absim):
    model = absim.model("""
        agent Car { position float2 pos; bool parked; }
        environment { max: float2(40, 1) }
        step drive(Car in -> out) { if (!in.parked) out.pos.x += 1; }
        bool always(Car a, Car b) { return true; }
        void main() {
          for (int i : 0..30) add(Car { pos: float2(i, 0), parked: i == 29 });
          for (int i : 0..3) add(Car { pos: float2(35, 0), parked: true });
          conflictresolver { NULL, 0.5, always }
          simulate(2) { drive }
        }
    """)
    for options, ranks in (REFERENCE, 0), ((), 4):
        result = absim.run(model, *options, ranks=ranks)
        assert result["final/Car/pos"][:30, 0].tolist() == list(range(30))
        assert "60 rounds, 58 rollbacks, 6 standing" in result.stdout


LOADER = """
    agent Car { position float2 pos; int route; float cost; int legs[2]; int age; }
    Route { float length; bool toll; }
    input Route routes[];
    environment { max: float2(100) }
    step drive(Car in -> out) {
      out.cost = routes[in.route].length * (routes[in.route].toll ? 2 : 1);
      out.age += 1;
    }
    void main() { load(Car, "cars"); simulate(5) { drive } }
"""
INPUTS = "--set", "inputs.routes=routes.csv", "--set", "inputs.cars=cars.csv"
CARS = """
    name,age,timestep,route,pos.x,pos_y,cost,legs[0],legs[1]
    "Smith, J",0,0,1,1.5,2,0,7,8
    b,0,3,0,50,60,0,9,10
    c,0,9,0,70,80,0,0,0
"""


def test_agents_and_tables_come_from_csv_and_hdf5_and_enter_on_time(absim):
    absim.write("routes.csv", "Toll;Length\r\nFALSE;2,5\r\nTRUE;10\r\n")
    absim.write("cars.csv", CARS)
    result = absim.agree(absim.model(LOADER), *INPUTS)
    assert result["final/Car/age"].tolist() == [5, 2]
    assert result["final/Car/cost"].tolist() == [20, 2.5]
    assert result["final/Car/legs"].tolist() == [[7, 8], [9, 10]]

    (absim.folder / "out.h5").rename(absim.folder / "first.h5")
    with h5py.File(absim.folder / "routes.h5", "w") as file:
        file["length"], file["toll"] = [1.0, 3.0], [True, False]
    again = absim.run(
        "model.abl", "--set", "inputs.routes=routes.h5", "--set", "inputs.cars=first.h5", *REFERENCE
    )
    assert again["final/Car/age"].tolist() == [10, 7]
    assert again["final/Car/cost"].tolist() == [3, 2]
    assert again["final/Car/pos"].tolist() == [[1.5, 2], [50, 60]]


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("route,", "rote,", "cars.csv:1: error: the header has no column 'route'"),
        ("b,0,3,0", "b,0,3,0.5", "cars.csv:3: error: 'route' must be a whole number"),
        ("70,80", "inf,80", "cars.csv:4: error: 'pos.x' is inf, but must be finite"),
        (",9,10", ",9", "cars.csv:3: error: 'legs[1]' is missing"),
    ],
)
def test_a_bad_table_is_blamed_by_line(absim, old, new, message):
    absim.write("routes.csv", "toll,length\n0,1\n")
    absim.write("cars.csv", CARS.replace(old, new))
    assert message in absim.fails("check", absim.model(LOADER), *INPUTS)


def test_a_place_deep_inside_a_rank_may_read_a_distant_one(absim):
    model = absim.model("""
        place Cell { int value; }
        environment { grid: float2(3, 40) }
        step copy(Cell in -> out) {
          out.value += 1;
          if (id(in) == 0) out.value = 10 * place_at(float2(0, 39)).value;
        }
        void main() { simulate(5) { copy } }
    """)
    assert absim.agree(model, ranks=(2,))["final/Cell/value"].tolist() == [40] + [5] * 119


def test_places_load_from_a_file_and_edges_have_weights(absim):
    absim.write("roads.txt", "10 20 0.5\n20 30 4\n")
    absim.write("towns.csv", "people\n1\n10\n100\n")
    model = absim.model("""
        place Town { int people; }
        place Market { float pull; int roads; }
        environment { graph: input }
        step attract(Market in -> out) {
          for (Town town : adjacent(in)) out.pull += weight(town) * town.people;
          out.roads = degree(in);
        }
        void main() { load(Town, "towns"); simulate(1) { attract } }
    """)
    result = absim.agree(
        model, "--set", "inputs.graph=roads.txt", "--set", "inputs.towns=towns.csv"
    )
    assert result["final/Market/pull"].tolist() == [5, 400.5, 40]
    assert result["final/Market/roads"].tolist() == [1, 2, 1]


def test_sums_are_exact_and_draws_have_their_distributions(absim):
    model = absim.model("""
        agent A { float wild; float normal; float wait; int die; }
        global int rounds = 0;
        step draw(A in -> out) {
          out.wild = random(-1, 1) * pow(10, randomInt(-30, 30));
          out.normal = randomNormal(3, 2);
          out.wait = randomExponential(5);
          out.die = randomInt(1, 6) + rounds;
        }
        sequential step measure() {
          log_series("sum", sum(A.wild));
          log_series("least", min(A.wild));
          log_series("most", max(A.die));
          log_series("mean", mean(A.die));
          rounds += 10;
          if (timestep == 1) stop();
        }
        A make(int i) { return A { wild: 0, normal: 0, wait: 0, die: 0 }; }
        void main() { create(40000, make); simulate(100) { draw, measure } }
    """)
    result = absim.agree(model, shapes=[(), GPU])
    wild, normal, wait, die = (
        result[f"final/A/{name}"] for name in ("wild", "normal", "wait", "die")
    )
    assert result.run["steps"] == 2 and result["series_steps/sum"].tolist() == [0, 1]
    assert result["series/sum"][-1] == math.fsum(wild)
    assert result["series/least"][-1] == wild.min()
    assert result["series/most"].tolist() == [6, 16]
    assert result["series/mean"][-1] == die.sum() / 40000
    assert np.allclose(
        [normal.mean(), normal.std(), wait.mean(), wait.std()], [3, 2, 5, 5], rtol=0.03
    )
    assert np.allclose(np.bincount(die)[11:], 40000 / 6, rtol=0.05)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_maths_has_the_same_bits_everywhere_and_is_close_to_numpy(absim, precision):
    functions = {
        name: getattr(np, name) for name in "sin cos tan sinh cosh tanh exp log cbrt sqrt".split()
    }
    functions |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
    calls = {name: f"{name}(in.x)" for name in functions} | {
        "pow": "pow(in.x, in.y)",
        "atan2": "atan2(in.y, in.x)",
        "rest": "in.x % in.y",
    }
    seeded = random.Random(1)
    special = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, math.inf, -math.inf, math.nan, 1e-40]
    points = [(x, y) for x in special for y in special]
    points += [
        (seeded.uniform(-1, 1) * seeded.choice([1e-3, 1, 1, 80]), seeded.uniform(-9, 9))
        for _ in range(3000)
    ]
    zeros = ",0" * len(calls)
    absim.write(
        "points.csv",
        f"x,y,{','.join(calls)}\n" + "".join(f"{x!r},{y!r}{zeros}\n" for x, y in points),
    )
    model = absim.model(f"""
        agent P {{ float x; float y; {" ".join(f"float {name};" for name in calls)} }}
        step compute(P in -> out) {{
          {" ".join(f"out.{name} = {call};" for name, call in calls.items())}
        }}
        void main() {{ load(P, "points"); simulate(1) {{ compute }} }}
    """)
    args = model, "--set", "inputs.points=points.csv", "--set", f"precision={precision}"
    result = absim.agree(*args, ranks=(0,), shapes=[(), GPU])
    real = np.float32 if precision == "single" else np.float64
    x, y = (result[f"final/P/{name}"].astype(np.longdouble) for name in "xy")
    with np.errstate(all="ignore"):
        exact = {name: f(x) for name, f in functions.items()} | {
            "pow": x**y,
            "atan2": np.arctan2(y, x),
            "rest": np.fmod(x, y),
        }
        for name, values in exact.items():
            actual, expected = result[f"final/P/{name}"], values.astype(real)
            finite = np.isfinite(expected)
            assert actual.dtype == real
            np.testing.assert_array_equal(actual[~finite], expected[~finite], name)
            assert (abs(actual - expected) <= 4 * abs(np.spacing(expected)))[finite].all(), name


def test_agents_that_never_move_are_indexed_once_and_only_read_members_cross_ranks(absim):
    model = absim.model("""
        agent Site { position float2 pos; int heat; float ballast[40]; }
        environment { max: float2(40) }
        step warm(Site in -> out) {
          out.pos = in.pos;
          for (Site other : near(in, 1.0)) out.heat += other.heat % 7;
        }
        Site lay(int i) { return Site { pos: float2(i % 40, i / 40), heat: i, ballast: {} }; }
        void main() { create(1600, lay); simulate(10) { warm } }
    """)
    assert (
        absim.agree(model, ranks=(2,))
        and "never move, indexed once" in absim.call("explain", model).stdout
    )
    short, long = (
        absim.run(model, "--steps", steps, "--set", "balance.threshold=0", ranks=2).per_rank
        for steps in (10, 20)
    )
    assert (short["sorts"] == long["sorts"]).all()
    ghosts = (long["rows_held"] - long["rows_owned"]).sum()
    assert 0 < ghosts < 400
    assert (long["bytes_sent"] - short["bytes_sent"]).sum() == 10 * ghosts * 4


def test_populations_grow_shrink_and_jump_between_more_ranks_than_agents(absim):
    model = absim.model("""
        agent Spark { position float2 pos; int seen; }
        agent Nobody { position float2 pos; }
        agent Ash {}
        environment { max: float2(1000) }
        step flare(Spark in -> out) {
          out.pos = random(environment.max);
          for (Spark other : near(in, 10.0 * timestep)) out.seen += 1;
          for (Nobody other : near(in, 5.0)) out.seen = -1;
          int young = timestep == 1 ? 700 : 0;
          for (int i : 0..young) add(Spark { pos: random(environment.max), seen: i });
          if (timestep == 3 && id(in) % 100 != 0) { removeCurrent(); add(Ash {}); }
        }
        step blow(Ash in -> out) { if (id(in) % 50 != 0) removeCurrent(); }
        sequential step census() { log_series("sparks", count(Spark)); }
        void main() {
          for (int i : 0..2) add(Spark { pos: float2(i), seen: 0 });
          simulate(5) { flare, blow, census }
        }
    """)
    result = absim.agree(model, ranks=(0, 5))
    assert result["series/sparks"].tolist() == [2, 1402, 1402, 15, 15]
    assert result["final/Ash/_id"].tolist() == list(range(1450, 1402 + 1387, 50))
    assert result["final/Nobody/pos"].shape == (0, 2)


def test_large_local_arrays_structs_and_recursion_on_the_host(absim):
    model = absim.model("""
        Leg { float2 to; int stops[2]; }
        agent Walker { int total; Leg legs[2]; }
        int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
        int size = 1000 * fibonacci(10);
        step walk(Walker in -> out) {
          int cost[size];
          for (int i : 1..size) cost[i] = cost[i - 1] + id(in) + 1;
          out.total = cost[size - 1];
          out.legs[1].stops[0] = in.legs[0].stops[1];
        }
        void main() {
          Leg leg = Leg { to: float2(0.1, fibonacci(5)), stops: { 3, 4 } };
          for (int i : 0..2) add(Walker { total: 0, legs: { leg } });
          simulate(1) { walk }
          save("out.json");
        }
    """)
    result = absim.agree(model, ranks=(0,), shapes=[(), GPU])
    assert result["final/Walker/legs.stops"].tolist() == [[3, 4, 4, 0]] * 2
    legs = [{"to": [0.1, 5], "stops": [3, 4]}, {"to": [0, 0], "stops": [4, 0]}]
    saved = json.loads((absim.folder / "out.json").read_text())
    assert saved == {"Walker": [{"total": 54999 * n, "legs": legs} for n in (1, 2)]}
