"""Named networks, groups and timed edges, against the same sums in plain Python."""

import random
from collections import defaultdict

import h5py
import numpy as np
import pytest
from harness import FPGA, GPU, REFERENCE, assert_same_bits

TOWN = """
    network work { float hours; bool remote; }
    directed network follows { int likes; }
    groups households { int age; }
    network meetings { at int day; }
    network friendships { from int start; until int end; }

    place Person {
      int number; float hours; int liked; int likes; int ages; int housemates; int met; int friends;
      int followers;
    }
    environment { places: input }

    step look(Person in -> out) {
      for (Person other : adjacent(in, work)) {
        if (!edge(other).remote) out.hours += edge(other).hours * other.number;
      }
      for (Person other : adjacent(in, follows)) out.likes += edge(other).likes * other.number;
      for (Person other : predecessors(in, follows)) out.liked += edge(other).likes * other.number;
      for (Person other : adjacent(in, households)) out.ages += edge(other).age + other.number;
      for (Person other : adjacent(in, meetings)) out.met += (timestep + 1) * other.number;
      out.friends += degree(in, friendships);
      out.housemates = degree(in, households);
      out.followers = in_degree(in, follows);
    }

    void main() { load(Person, "people"); simulate(4) { look } }
"""
MEMBERS = "number hours liked likes ages housemates met friends followers".split()


def write_town(absim, keys):
    """Returns the options that name its files, and each person's members after the run."""
    draw = random.Random(len(keys))
    people = {key: defaultdict(int, number=draw.randrange(100)) for key in keys}
    files = {
        "people": [("id", *MEMBERS), *((k, p["number"], *[0] * 8) for k, p in people.items())],
        "work": [("hours", "source", "target", "remote")],
        "follows": [("from", "to", "likes")],
        "households": [("age", "person_id", "household")],
        "meetings": [("day", "i", "j")],
        "friendships": [("source", "target", "start", "end")],
    }

    def pairs():
        chosen = {tuple(sorted(draw.sample(keys[5:], 2))) for _ in range(3 * len(keys))}
        return [pair[:: draw.choice([1, -1])] for pair in sorted(chosen)]

    def add(member, own, other, factor):
        people[own][member] += factor * people[other]["number"]

    for a, b in pairs():
        hours, remote = draw.randrange(40) / 4, draw.random() < 0.3
        files["work"].append((hours, a, b, remote))
        for own, other in (a, b), (b, a):
            add("hours", own, other, 0 if remote else 4 * hours)
    for a, b in pairs():
        files["follows"].append((a, b, likes := draw.randrange(9)))
        add("likes", a, b, 4 * likes)
        add("liked", b, a, 4 * likes)
        people[b]["followers"] += 1
    for a, b in pairs():
        for day in draw.sample(range(6), 2):
            files["meetings"].append((day, a, b))
            for own, other in (a, b), (b, a):
                add("met", own, other, day + 1 if day < 4 else 0)
    for a, b in pairs():
        start, end = sorted(draw.sample(range(-1, 7), 2))
        files["friendships"].append((a, b, start, end))
        for own in a, b:
            people[own]["friends"] += sum(start <= day < end for day in range(4))
    homes = defaultdict(list)
    for key in keys:
        home, age = draw.choice(["", *map("h{}".format, range(len(keys) // 3))]), draw.randrange(90)
        files["households"].append((age, key, home))
        homes[home or key].append((key, age))
    for members in homes.values():
        for own, _ in members:
            others = [age + people[key]["number"] for key, age in members if key != own]
            people[own].update(ages=4 * sum(others), housemates=len(others))

    options = []
    for name, rows in files.items():
        absim.write(f"{name}.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
        options += "--set", f"inputs.{name}={name}.csv"
    return [absim.model(TOWN), *options], people


def assert_town(result, people):
    names = result.data.get("final/Person/_name")
    keys = result["final/Person/_id"].tolist() if names is None else [n.decode() for n in names]
    assert sorted(keys) == sorted(people)
    for member in MEMBERS:
        assert result[f"final/Person/{member}"].tolist() == [
            people[k][member] for k in keys
        ], member


IDS = [(i * 7919 % 400) * 2**33 - 5 for i in range(400)]
NAMES = [f"Zoë {i * 7919 % 400}" for i in range(400)]


@pytest.mark.parametrize("keys", [IDS, NAMES], ids=["ids", "names"])
def test_five_kinds_of_network_over_the_same_people(absim, keys):
    args, people = write_town(absim, keys)
    assert_town(absim.agree(*args, ranks=(0, 2, 5)), people)


def test_networks_in_the_other_shapes(absim):
    args, people = write_town(absim, IDS)
    assert_town(absim.run(*args, *GPU, ranks=3), people)
    assert_town(absim.run(*args, *FPGA), people)


@pytest.mark.parametrize("keys", [IDS, NAMES], ids=["ids", "names"])
def test_saved_networks_and_their_partition_give_the_same_run(absim, keys):
    args, _ = write_town(absim, keys)
    owners = "--set", "output.ranks=true"
    saving = "--set", "output.graph=town.h5", "--set", "output.partition=town.parts"
    first = absim.run(*args, *owners, *saving, ranks=3)
    parts = np.loadtxt(absim.folder / "town.parts", dtype=int)
    with h5py.File(first.path) as file:
        assert file["run/owners/final/Person"][()].tolist() == parts.tolist()

    np.savetxt(absim.folder / "other.parts", parts := (parts + 1) % 3, "%d")
    for name in "work", "follows", "households", "meetings", "friendships":
        args += "--set", f"inputs.{name}=town.h5"
    again = absim.run(*args, *owners, "--set", "balance.partition=other.parts", ranks=3)
    assert_same_bits(first.data, again.data)
    with h5py.File(again.path) as file:
        assert file["run/owners/final/Person"][()].tolist() == parts.tolist()
    assert_same_bits(first.data, absim.run(*args, *REFERENCE).data)


def test_a_run_on_networks_resumes_on_other_ranks(absim):
    args, people = write_town(absim, NAMES)
    absim.run(*args, "--steps", 2, "--set", "checkpoint.every=2", ranks=3)
    branch = next((absim.folder / "out.h5.checkpoints").glob("*.h5")).rename(
        absim.folder / "at2.h5"
    )
    assert_town(absim.run(*args, "--branch", branch, ranks=2), people)


def test_generated_networks_depend_on_their_seed_alone(absim):
    model = absim.model("""
        network a {} directed network b {} network c {} groups homes {}
        place Person { long hash; int in_a; int housemates; }
        environment {
          places: 3000, a: scale_free(6), b: random_graph(6), c: small_world(6, 0.2),
          homes: random_groups(4),
        }
        step mix(Person in -> out) {
          for (Person other : adjacent(in, a)) out.hash = 31 * out.hash + other.hash + id(other);
          for (Person other : adjacent(in, b)) out.hash = 31 * out.hash + other.hash + id(other);
          for (Person other : adjacent(in, c)) out.hash = 31 * out.hash + other.hash + id(other);
          for (Person other : adjacent(in, homes)) out.hash = 31 * out.hash + id(other);
          out.in_a = degree(in, a);
          out.housemates = degree(in, homes);
        }
        void main() { simulate(3) { mix } }
    """)
    result = absim.agree(model, ranks=(2, 7))
    assert result["final/Person/in_a"].mean() == pytest.approx(6, rel=0.02)
    assert result["final/Person/in_a"].max() > 60
    assert result["final/Person/housemates"].mean() == pytest.approx(4, rel=0.1)
    other = absim.run(model, "--seed", 2, *REFERENCE)
    assert (other["final/Person/hash"] != result["final/Person/hash"]).all()


def test_agents_and_second_neighbours_reach_beyond_the_first_halo(absim):
    model = absim.model("""
        network roads {} groups clubs {}
        place Town { int visits; int far; }
        agent Walker { position float2 pos; int met; }
        environment { places: 600, roads: small_world(4, 0.1), clubs: random_groups(3) }
        step walk(Walker in -> out) {
          Town here = place_at(in.pos);
          int choice = randomInt(degree(here, roads));
          for (Town next : adjacent(here, roads)) {
            for (Walker other : on(next)) out.met += 1 + other.met % 3;
            if (choice == 0) out.pos = position(next);
            choice -= 1;
          }
          if (random(1.0) < 0.02) out.pos = float2(randomInt(599), 0);
        }
        step tally(Town in -> out) {
          for (Walker walker : on(in)) out.visits += 1;
          for (Town near : adjacent(in, roads)) {
            for (Town far : adjacent(near, clubs)) out.far += far.visits + degree(far, roads);
          }
        }
        Walker make(int i) { return Walker { pos: float2(i % 600, 0), met: 0 }; }
        void main() { create(900, make); simulate(8) { walk, tally } }
    """)
    result = absim.agree(model, ranks=(0, 4))
    assert result["final/Town/visits"].sum() == 8 * 900


@pytest.mark.parametrize(
    "body",
    [
        "if (other.state == 1) exposure += 1;",
        "if (other.state != 1) continue; exposure += random(1.0);",
        "if (other.state == 1 && random(1.0) < 0.9) { exposure = 1; break; }",
        "bool is_ill = other.state == 1 && timestep > 1; if (is_ill) exposure += weight(other);",
    ],
)
def test_loops_that_only_active_neighbours_matter_to_are_skipped_alike(absim, body):
    """The outbreak is small at first and at last, and in between too large for marks to pay."""
    model = absim.model(f"""
        place Person {{ int state; }}
        environment {{ graph: small_world(3000, 8, 0.1) }}
        step spread(Person in -> out) {{
          float exposure = 0;
          for (Person other : adjacent(in)) {{ {body} }}
          if (in.state == 0 && exposure > 0.3) out.state = 1;
          if (in.state == 1 && timestep > 1 && random(1.0) < 0.3) out.state = 2;
        }}
        Person seed(int vertex) {{ return Person {{ state: vertex == 7 ? 1 : 0 }}; }}
        void main() {{ create(seed); simulate(30) {{ spread }} }}
    """)
    result = absim.agree(model, ranks=(0, 3))
    assert (result["final/Person/state"] == 2).sum() > 2500
    absim.call("compile", model, "-o", "code")
    code = "".join(path.read_text() for path in (absim.folder / "code").glob("*.cl"))
    assert "if (launch.is_marking)" in code


@pytest.mark.parametrize(
    "line, message",
    [
        ("for (P q : adjacent(in)) {}", "the model has several networks"),
        ("for (P q : adjacent(in, wrok)) {}", "did you mean 'work'?"),
        ("out.n = edge(in).days;", "'edge' takes the variable of a loop over a network"),
        ("for (P q : adjacent(in, work)) out.n = edge(q).day;", "did you mean 'days'?"),
    ],
)
def test_mistakes_with_networks(absim, line, message):
    model = absim.model(f"""
        network work {{ int days; }} groups homes {{}} place P {{ int n; }}
        environment {{ places: 9, work: random_graph(2), homes: random_groups(3) }}
        step f(P in -> out) {{ {line} }}
        void main() {{ simulate(1) {{ f }} }}
    """)
    error = absim.fails("check", model)
    assert error.startswith("model.abl:3:") and message in error
