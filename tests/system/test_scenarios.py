"""Each shipped scenario against something known."""

import re
import subprocess

import networkx
import numpy as np
import pytest
from harness import GPU, assert_same_bits, scenario


@pytest.mark.parametrize(
    "name, size",
    [("circle", "num_agents=600"), ("boids", "num_agents=400"), ("epidemic", "people=3000")],
)
def test_files_are_identical_on_1_2_3_and_7_ranks(absim, name, size):
    absim.agree(
        scenario(name), "-P", size, "--steps", 15, "--set", "output.every=5", ranks=(1, 2, 3, 7)
    )


def test_threads_change_nothing(absim):
    args = scenario("circle"), "-P", "num_agents=20000", "--steps", 5
    threads = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "3"}
    threaded = absim.run(*args, env=threads)
    assert "3 threads" in threaded.stdout
    assert_same_bits(threaded.data, absim.run(*args, ranks=3).data)


def test_circle_follows_its_force_law(absim):
    result = absim.run(
        scenario("circle"), "-P", "num_agents=600", "--steps", 1, "--set", "output.every=1"
    )
    before = result["snapshots/0/Point/pos"]
    offsets = before[:, None] - before[None, :]
    d = np.linalg.norm(offsets, axis=2)
    force = np.where(d <= 5, 0.05 * d, np.where(d <= 10, -0.01 * (10 - d), 0))
    moved = before + (offsets * (force / np.maximum(d, 1e-300))[..., None]).sum(axis=1)
    assert np.allclose(
        result["final/Point/pos"], moved.clip(0, np.sqrt(600 / 0.05)), rtol=0, atol=1e-12
    )


def test_boids_come_to_fly_together(absim):
    order = absim.run(scenario("boids"), "-P", "num_agents=400", "--steps", 600)["series/order"]
    assert order[0] < 0.2 and order[-1] > 0.7


def test_an_epidemic_on_a_public_graph_keeps_its_people(absim, public_data):
    args = scenario("epidemic"), "--set", f"inputs.graph={public_data}/graphs/Email-Enron.txt"
    result = absim.run(*args, ranks=2)
    susceptible, infectious, recovered = (
        result[f"series/{s}"] for s in ("susceptible", "infectious", "recovered")
    )
    assert (susceptible + infectious + recovered == 36692).all()
    assert (np.diff(susceptible) <= 0).all() and recovered[-1] > 10000
    assert (result.per_rank["rows_held"] < 36692).all()


def life_board(result, group, size):
    return result[f"{group}/Cell/alive"].reshape(size, size)


def test_life_counts_as_golly_does(absim):
    args = scenario("life"), "-P", "size=70", "--steps", 120, "--set", "output.every=120"
    result = absim.run(*args, ranks=3)
    soup = life_board(result, "snapshots/0", 70)
    assert abs(soup.mean() - 0.35) < 0.02
    rows = "$".join("".join("bo"[cell] for cell in row) for row in soup)
    absim.write("soup.rle", f"#CXRLE Pos=-35,-35\nx = 70, y = 70, rule = B3/S23:T70,70\n{rows}!\n")
    golly = subprocess.check_output(
        ["bgolly", "-m", "120", "-i", "120", "soup.rle"], cwd=absim.folder, text=True
    )
    assert golly.split()[-2:] == ["120:", str(life_board(result, "final", 70).sum())]


def test_a_glider_moves_one_cell_in_four_generations_and_round_the_torus(absim):
    glider = "(x == 1 && y == 0) || (x == 2 && y == 1) || (x < 3 && y == 2)"
    text = (
        scenario("life").with_name("model.abl").read_text().replace("random(1.0) < density", glider)
    )
    result = absim.run(absim.model(text), "-P", "size=20", "--steps", 80, "--set", "output.every=4")
    start = life_board(result, "snapshots/0", 20)
    assert start.sum() == 5
    for period in range(21):
        assert (
            life_board(result, f"snapshots/{4 * period}", 20) == np.roll(start, period, (0, 1))
        ).all()


def test_a_sine_mode_decays_at_its_analytic_rate(absim):
    result = absim.agree(scenario("heat2d"), "-P", "size=37", "--steps", 60)
    wave = np.sin(3 * np.pi * np.arange(1, 38) / 38)
    decay = (1 - 8 * 0.2 * np.sin(3 * np.pi / (2 * 38)) ** 2) ** 60
    assert np.allclose(
        result["final/Cell/temperature"], decay * np.outer(wave, wave).ravel(), rtol=0, atol=1e-13
    )


def test_a_forest_fire_reaches_the_trees_beside_it_unless_a_crew_is_near(absim):
    options = "size=45", "lightning=0.002", "crew_density=0.02", "cover=0.7"
    args = scenario("forest_fire"), *(f"-P{option}" for option in options)
    assert "agents on a lattice" in absim.call("explain", *args).stdout
    result = absim.agree(*args, "--steps", 8, "--set", "output.every=1", ranks=(0, 3))
    before, after = (result[f"snapshots/{step}/Site/state"] for step in (7, 8))

    def is_within(radius, points):
        apart = abs(result["final/Site/pos"][:, None] - points[None, :])
        return (np.linalg.norm(np.minimum(apart, 45 - apart), axis=2) <= radius).any(axis=1)

    threatened = (before == 1) & is_within(1.5, result["final/Site/pos"][before == 2])
    guarded = is_within(2, result["snapshots/7/Crew/pos"])
    assert set(after[threatened & guarded]) == {1} and set(after[threatened & ~guarded]) == {2}
    assert set(after[before == 2]) == {0}


def test_no_sugarscape_field_ever_holds_two_citizens(absim):
    result = absim.agree(
        scenario("sugarscape"),
        "-P",
        "size=30",
        "-P",
        "crowding=0.5",
        "--steps",
        20,
        "--set",
        "output.every=1",
    )
    for step in range(1, 21):
        places = result[f"snapshots/{step}/Citizen/pos"]
        assert len(np.unique(places, axis=0)) == len(places) > 20
    assert (result["snapshots/1/Citizen/pos"][:20] != result["snapshots/2/Citizen/pos"][:20]).any()
    assert result["series/citizens"][-1] < result["series/citizens"][0]


def test_sugarscapes_pollution_is_what_was_gathered_and_eaten(absim):
    options = "-P", "size=30", "--steps", 12, "--set", "output.every=1"
    result = absim.agree(scenario("sugarscape"), *options, "-P", "pollution=0.5")
    for step in range(2, 13):
        before, after = (f"snapshots/{each}/" for each in (step - 1, step))
        x, y = result[after + "Citizen/pos"].astype(int).T
        grown = np.minimum(result[before + "Field/sugar"] + 1, result[before + "Field/fertility"])
        used = grown[30 * y + x].sum() + result[after + "Citizen/metabolism"].sum()
        assert result[after + "Field/dirt"].sum() - result[
            before + "Field/dirt"
        ].sum() == pytest.approx(used / 2)
    assert not absim.run(scenario("sugarscape"), *options)["final/Field/dirt"].any()


def test_the_census_of_predators_and_prey_balances_births_and_deaths(absim):
    result = absim.agree(
        scenario("predator_prey"), "-P", "size=24", "--steps", 25, "--set", "output.every=25"
    )
    when, is_wolf, change = (
        result[f"records/events/{field}"] for field in ("timestep", "is_wolf", "change")
    )
    for series, kind, chosen in ("sheep", "Sheep", is_wolf == 0), ("wolves", "Wolf", is_wolf == 1):
        assert set(change[chosen]) == {-1, 1}
        net = np.bincount(when[chosen], change[chosen], minlength=25).cumsum()
        assert (result[f"series/{series}"] == len(result[f"snapshots/0/{kind}/_id"]) + net).all()


def test_no_prey_is_eaten_twice(absim):
    args = scenario("predator_prey"), "-P", "size=30", "-P", "wolf_density=0.5", "--steps", 10
    result = absim.agree(*args, "-P", "sheep_density=1")
    eaten = result["records/meals/sheep"]
    assert len(set(eaten)) == len(eaten) > 300
    assert not set(eaten) & set(result["final/Sheep/_id"])


def test_wealth_is_conserved_and_the_share_with_none_settles(absim):
    result = absim.run(scenario("wealth"), "-P", "people=50000", ranks=3)
    assert (result["series/money"] == 50000).all() and result["final/Person/wealth"].min() == 0
    assert result["series/broke"][50:].mean() == pytest.approx(2**0.5 - 1, abs=0.002)


def test_the_market_conserves_money_while_firms_close_and_open(absim):
    sizes = "-P", "workers=600", "-P", "firms=60", "-P", "founding_rate=0.003"
    result = absim.agree(scenario("market"), *sizes, "--steps", 60, ranks=(0, 3))
    assert len(set(result["series/money"])) == 1 and result["final/Worker/cash"].min() >= 0
    firms = result["final/Firm/_id"]
    assert 0 < (firms < 660).sum() < 60 and (firms >= 660).any()
    staff = [(result["final/Worker/employer"] == firm).sum() for firm in firms]
    assert result["final/Firm/staff"].tolist() == staff


def test_every_infection_of_the_pandemic_has_an_earlier_source(absim):
    args = scenario("pandemic"), "-P", "people=5000", "-P", "initially_infected=0.002"
    result = absim.agree(*args)
    fields = "person", "source", "day", "layer"
    person, source, day, layer = (result[f"records/infections/{name}"] for name in fields)
    day_of = dict(zip(person, day, strict=True))
    assert len(day_of) == len(person) == 5000 - result["series/susceptible"][-1] > 1500
    assert ((source == -1) == (layer == 0)).all() and set(layer) == {0, 1, 2, 3, 4}
    assert all(day_of[s] < d for s, d in zip(source, day, strict=True) if s >= 0)
    for measure in ("testing=0.3", "tracing=0.8"), ("schools_close=5", "work_closes=5"):
        curbed = absim.run(*args, *(f"--param={param}" for param in measure))
        assert len(curbed["records/infections/day"]) < len(day) / 2


def test_ants_form_a_trail(absim):
    result = absim.run(
        scenario("ants"), "-P", "size=40", "-P", "num_ants=300", "--steps", 600, ranks=2
    )
    nest, food = np.array([12, 12]), np.array([28, 24])
    ants = result["final/Ant/pos"]
    along = ((ants - nest) @ (food - nest) / 20**2).clip(0, 1)
    off_trail = np.linalg.norm(ants - nest - along[:, None] * (food - nest), axis=1)
    assert (off_trail < 4).mean() > 0.7  # the strip is 13% of the ground
    delivered = result["series/delivered"]
    assert delivered[-1] - delivered[-101] > 300


def test_the_room_empties(absim):
    result = absim.run(scenario("crowd"), "-P", "num_agents=150")
    assert result["series/inside"][-1] == 0 and result.run["steps"] < 10000
    assert len(result["records/escapes/time"]) == 150
    assert result["records/escapes/time"].max() > 35 / 1.95  # from the far wall at a run


def test_crowd_agrees_with_the_interpreter(absim):
    absim.agree(scenario("crowd"), "-P", "num_agents=40", "--steps", 30, ranks=(2,), shapes=[GPU])


@pytest.mark.parametrize(
    "name, pair", [("crowd", "find_path"), ("ants", "forage"), ("highway", "think")]
)
def test_scenarios_have_steps_that_run_side_by_side(absim, name, pair):
    assert re.search(f"can overlap .*{pair}", absim.call("explain", scenario(name)).stdout)


def test_a_large_crowd_fills_many_halls(absim):
    result = absim.run(scenario("crowd"), "-P", "num_agents=150", "-P", "hall_capacity=30", ranks=2)
    assert result["series/inside"][-1] == 0 and len(result["records/escapes/time"]) == 150


def test_on_the_highway_the_fast_overtake_and_nobody_collides(absim):
    args = scenario("highway"), "-P", "vehicles=120", "--steps", 150, "--set", "output.every=1"
    result = absim.agree(*args, ranks=(2,))
    road = 30 * 40 * 256
    for step in range(151):
        x, lane = (result[f"snapshots/{step}/Vehicle/{name}"] for name in ("x", "lane"))
        for row in (np.sort(x[lane == number]) for number in set(lane)):
            assert np.diff(row, append=row[0] + road).min() >= 7 * 256
    wanted, lane = result["final/Vehicle/wanted_speed"], result["final/Vehicle/lane"]
    assert result["series/changes"][-1] > 120 and result["series/speed"][-1] > 15
    assert set(lane) == {0, 1, 2, 3} and wanted[lane == 3].mean() > wanted[lane == 0].mean()


# Ordered pairs at distances 2 and 3, computed with igraph 0.10.2.
PAIRS = {
    "facebook_combined.txt": (4039, 88234, 2716134, 3981852),
    "ca-GrQc.txt": (5242, 14484, 127480, 549958),
    "Email-Enron.txt": (36692, 183831, 30115940, 283514772),
    "netscience.mtx": (1589, 2742, 7960, 12730),
    "4elt.graph": (15606, 45878, 181386, 270468),
}


@pytest.mark.parametrize("name", PAIRS)
def test_social_net_counts_as_igraph_does(absim, public_data, name):
    vertices, edges, *pairs = PAIRS[name]
    for degree, expected in zip((2, 3), pairs, strict=True):
        graph = f"inputs.graph={public_data}/graphs/{name}"
        result = absim.run(
            scenario("social_net"),
            "--set",
            graph,
            "-P",
            f"degree={degree}",
            ranks=2 * (degree == 3),
        )
        assert f"{vertices:,} vertices, {edges:,} edges" in result.stdout
        assert result["final/Person/friends"].sum() == expected


def test_social_net_lists_the_friends_that_networkx_finds(absim):
    graph = networkx.relabel_nodes(
        networkx.gnm_random_graph(700, 1500, seed=1), lambda n: 3 * n + 1
    )
    networkx.write_edgelist(graph, absim.folder / "graph.txt", data=False)
    result = absim.agree(
        scenario("social_net"), "--set", "inputs.graph=graph.txt", "-P", "list=true"
    )
    distances = networkx.all_pairs_shortest_path_length(graph, 2)
    expected = [
        (a, b) for a, others in distances for b, distance in others.items() if distance == 2
    ]
    listed = zip(result["records/friends/person"], result["records/friends/friend"], strict=True)
    assert (
        sorted(listed) == sorted(expected) and len(expected) == result["final/Person/friends"].sum()
    )


def test_social_net_keeps_the_ids_of_its_file(absim):
    absim.write("path.csv", "source,target\n70,5\n5,9000000000\n9000000000,12\n")
    result = absim.agree(
        scenario("social_net"), "--set", "inputs.graph=path.csv", "-P", "degree=3", ranks=(7,)
    )
    assert result["final/Person/_id"].tolist() == [5, 12, 70, 9000000000]
    assert result["final/Person/friends"].tolist() == [0, 1, 1, 0]
