"""References, messages and claims, against the same rules in plain Python."""

from collections import defaultdict

import numpy as np
import pytest
from harness import FPGA, GPU, REFERENCE, ROOT, assert_same_bits, read_results

THREADS = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "3"}

LINKS = """
    agent Bee { position float2 pos; ref Bee next; ref Bee kin[2]; int mark; long seen; }
    environment { max: float2(40), periodic: true }

    step fly(Bee in -> out) {
      out.pos += random(float2(-9), float2(9));
      for (Bee other : near(in, 1.0)) out.mark += 0;
      if (alive(in.next)) out.seen = 3 * in.seen + in.next.mark + id(in.next.next);
      if (id(in) % 7 == timestep) removeCurrent();
      if (id(in) % 11 == timestep && id(in) < 300)
        add(Bee { pos: in.pos, next: in, mark: -in.mark, .. });
    }

    Bee make(int i) {
      return Bee {
        pos: random(environment.max), next: ref(Bee, i * 17 % 300), mark: i * i, seen: 0,
        kin: { none, ref(Bee, i) },
      };
    }
    void main() { create(300, make); simulate(5) { fly } }
"""


def test_references_survive_sorting_migration_deaths_and_a_restart(absim):
    bees = {i: {"next": i * 17 % 300, "mark": i * i, "seen": 0} for i in range(300)}
    next_id = 300
    for timestep in range(5):
        after = {}
        for i, bee in sorted(bees.items()):
            other = bees.get(bee["next"])
            seen = 3 * bee["seen"] + other["mark"] + other["next"] if other else bee["seen"]
            if i % 7 != timestep:
                after[i] = bee | {"seen": seen}
            if i % 11 == timestep and i < 300:
                after[next_id], next_id = {"next": i, "mark": -bee["mark"], "seen": 0}, next_id + 1
        bees = after

    model = absim.model(LINKS)
    result = absim.agree(model, ranks=(0, 4), shapes=((), GPU))
    assert result["final/Bee/_id"].tolist() == sorted(bees)
    for member in "next", "seen":
        assert result[f"final/Bee/{member}"].tolist() == [bees[i][member] for i in sorted(bees)]
    assert result["final/Bee/kin"].tolist() == [[-1, i if i < 300 else -1] for i in sorted(bees)]

    absim.run(model, "--steps", 2, "--set", "checkpoint.every=2", ranks=3)
    absim.call(model, "-o", "out.h5", "--resume", ranks=2)
    assert_same_bits(result.data, read_results(absim.folder / "out.h5"))


@pytest.mark.parametrize("ranks", [0, 3])
@pytest.mark.parametrize(
    "target, message",
    [
        ("ref(Cat, 5)", "the Cat with id 5 is not alive"),
        ("none", "cannot read through an empty reference to a Cat"),
    ],
)
def test_reading_a_dead_or_empty_reference_names_both(absim, target, message, ranks):
    model = absim.model(f"""
        agent Cat {{ ref Cat friend; int age; }}
        step live(Cat in -> out) {{
          if (timestep == 1 && id(in) >= 20) out.age = in.friend.age;
          if (id(in) == 5) removeCurrent();
        }}
        Cat make(int i) {{ return Cat {{ friend: {target}, age: 1 }}; }}
        void main() {{ create(40, make); simulate(2) {{ live }} }}
    """)
    error = absim.fails(model, ranks=ranks, code=1)
    assert "model.abl:3:" in error and message in error and "Cat agent with id 20" in error


def test_references_are_loaded_and_saved_as_the_ids_of_the_files(absim):
    model = absim.model("""
        place Town { ref Town twin; int size; int twins_size; }
        environment { graph: input }
        step look(Town in -> out) { if (in.twin != none) out.twins_size = in.twin.size; }
        void main() { load(Town, "towns"); simulate(1) { look } }
    """)
    absim.write("roads.txt", "50 70\n70 90\n")
    table = "id,twin,size,twins_size\n90,50,9,0\n50,-1,5,0\n70,{},7,0\n"
    absim.write("towns.csv", table.format(90))
    args = model, "--set", "inputs.graph=roads.txt", "--set", "inputs.towns=towns.csv"
    result = absim.agree(*args, ranks=(2,))
    assert result["final/Town/twin"].tolist() == [-1, 90, 50]
    assert result["final/Town/twins_size"].tolist() == [0, 9, 5]
    absim.write("towns.csv", table.format(60))
    assert "towns.csv:4: error: 'twin' is 60, but must be the id of a Town" in absim.fails(*args)


def test_messages_are_handled_by_sender_and_replies_follow(absim):
    model = absim.model("""
        message Letter { ref Person from; int words[2]; }
        message Ball { int bounces; }
        agent Person { long hash; int replies; float weight; int least; int bins[3]; int bounced; }
        step write(Person in -> out) {
          for (int k : 0..2) {
            ref Person other = ref(Person, (id(in) * id(in) + k) % 50);
            send(other, Letter { from: in, words: { id(in), k } });
            add_to(other.weight, 1.0 / (1 + id(in)));
            lower_to(other.least, 100 - id(in));
            add_to(other.bins[id(in) % 3], 1);
          }
          if (id(in) == 0) send(in, Ball { bounces: 70 });
          if (id(in) == 9) removeCurrent();
        }
        handler read(Person in -> out, Letter letter) {
          out.hash = 31 * in.hash + 2 * letter.words[0] + letter.words[1];
          add_to(letter.from.replies, 1);
        }
        handler bounce(Person in -> out, Ball ball) {
          out.bounced += 1;
          if (ball.bounces > 0)
            send(ref(Person, 10 + ball.bounces), Ball { bounces: ball.bounces - 1 });
        }
        Person make(int i) { return Person { .. }; }
        void main() { create(200, make); simulate(1) { write } }
    """)
    people = {i: defaultdict(int, bins=[0, 0, 0]) for i in range(200)}
    for sender in range(200):
        for k in range(2):
            receiver = (sender * sender + k) % 50
            other = people[receiver]
            other["hash"] = (31 * other["hash"] + 2 * sender + k + 2**63) % 2**64 - 2**63
            other["weight"] += 1 / (1 + sender)
            other["least"] = min(other["least"], 100 - sender)
            other["bins"][sender % 3] += 1
            people[sender]["replies"] += receiver != 9
        people[sender]["bounced"] = int(sender == 0 or 11 <= sender <= 80)
    del people[9]

    result = absim.agree(model, ranks=(0, 3), shapes=((), GPU, FPGA))
    for member in "hash", "replies", "weight", "least", "bins", "bounced":
        assert result[f"final/Person/{member}"].tolist() == [p[member] for p in people.values()]


def test_messages_reach_places_and_agents_that_have_just_moved(absim):
    model = absim.model("""
        message Step { int by; }
        place Cell { int visits; }
        agent Ant { position float2 pos; int pushes; }
        environment { grid: float2(30, 40), periodic: true }
        step walk(Ant in -> out) {
          out.pos += float2(randomInt(-9, 9), randomInt(-9, 9));
          add_to(place_at(out.pos).visits, 1);
          for (Ant other : near(in, 1.5)) if (id(other) != id(in)) send(other, Step { by: 1 });
          if (id(in) == timestep) remove(ref(Ant, 499 - timestep));
        }
        handler pushed(Ant in -> out, Step step) {
          out.pos.y += 7 * step.by;
          out.pushes += count(Ant other : near(in, 1.0));
        }
        Ant make(int i) { return Ant { pos: position(distinct_place(i)), pushes: 0 }; }
        void main() { create(500, make); simulate(6) { walk } }
    """)
    result = absim.agree(model, ranks=(0, 5))
    assert result["final/Cell/visits"].sum() == sum(range(495, 501))
    assert result["final/Ant/_id"].tolist() == list(range(494))
    assert_same_bits(result.data, absim.run(model, env=THREADS).data)


def test_claims_go_by_priority_up_to_the_room(absim):
    model = absim.model("""
        place Firm { int staff; }
        agent Worker { ref Firm employer; }
        environment { places: 12 }
        step apply(Worker in -> out) {
          ref Firm firm = ref(Firm, id(in) % 13 - 1);
          if (id(in) % 10 != 0 && claim(firm, id(firm), id(in) * 7 % 5)) {
            out.employer = firm;
            add_to(firm.staff, 1);
          }
        }
        Worker make(int i) { return Worker { .. }; }
        void main() { create(200, make); simulate(1) { apply } }
    """)
    employers = [-1] * 200
    for firm in range(12):
        applicants = [i for i in range(200) if i % 13 - 1 == firm and i % 10]
        for i in sorted(applicants, key=lambda i: (-(i * 7 % 5), i))[:firm]:
            employers[i] = firm
    result = absim.agree(model, ranks=(0, 3), shapes=((), GPU))
    assert result["final/Worker/employer"].tolist() == employers
    assert result["final/Firm/staff"].tolist() == list(range(12))


def test_claims_by_lot_favour_nobody_and_draw_anew_in_a_repeat(absim):
    model = absim.model("""
        place Prize {}
        agent Player { int wins; }
        environment { places: 20000 }
        step play(Player in -> out) { if (claim(ref(Prize, id(in) / 4))) out.wins += 1; }
        Player make(int i) { return Player { wins: 0 }; }
        void main() { create(80000, make); simulate(1) { repeat(2) { play } } }
    """)
    wins = absim.run(model, ranks=2)["final/Player/wins"].reshape(-1, 4)
    assert (wins.sum(axis=1) == 2).all()
    assert wins.mean(axis=0) == pytest.approx([0.5] * 4, abs=0.02)
    assert (wins.max(axis=1) == 2).mean() == pytest.approx(0.25, abs=0.015)
    assert (absim.run(model, env=THREADS)["final/Player/wins"] == wins.ravel()).all()


def test_pairing_is_mutual_and_a_repeat_leaves_no_two_neighbours_single(absim):
    model = absim.model("""
        agent Person { position float2 pos; ref Person partner; }
        environment { max: float2(20) }
        bool fits(Person a, Person b) {
          return id(a) != id(b) && b.partner == none && id(b) % 9 != 0;
        }
        step court(Person in -> out) {
          if (in.partner == none && id(in) % 9 != 0)
            out.partner = pair_with(one_of(Person other : near(in, 1.0) if fits(in, other)));
        }
        Person make(int i) { return Person { pos: random(environment.max), .. }; }
        void main() {
          create(700, make);
          simulate(1) {
            repeat { court } until (count(Person p if p.partner == none && id(p) % 9 != 0
                && count(Person q : near(p, 1.0) if fits(p, q)) > 0) == 0)
          }
        }
    """)
    result = absim.agree(model, ranks=(0, 3))
    partner, pos = result["final/Person/partner"], result["final/Person/pos"]
    paired = np.flatnonzero(partner >= 0)
    assert (partner[partner[paired]] == paired).all() and (paired % 9 != 0).all()
    assert (np.linalg.norm(pos[paired] - pos[partner[paired]], axis=1) <= 1).all()
    singles = pos[(partner < 0) & (np.arange(700) % 9 != 0)]
    assert (np.linalg.norm(singles[:, None] - singles, axis=2) <= 1).sum() == len(singles)


VOTERS = """
    place Person { int opinion; }
    param float activity = 1;
    environment { places: 20000 }
    step copy(Person in -> out) {
      if (chance(activity)) out.opinion = place_at(randomInt(19999)).opinion;
    }
    Person born(int i) { return Person { opinion: i }; }
    void main() { create(born); simulate(20) { copy } }
"""


def test_distant_rows_are_fetched_if_few_and_else_copied_without_reruns(absim):
    for activity, is_copied in (1, True), (0.01, False):
        args = absim.model(VOTERS), "-P", f"activity={activity}", "--set", "balance.threshold=0"
        result = absim.run(*args, ranks=3)
        assert_same_bits(absim.run(*args, *REFERENCE).data, result.data)
        assert result.per_rank["reruns"].max() == 0
        assert (result.per_rank["columns_copied"] == 20 * is_copied).all()
        assert (result.per_rank["rows_fetched"] > 0).all() != is_copied
    assert result.per_rank["bytes_sent"].max() < 20 * 20000 * 4 / 50


def test_few_agents_read_through_references_by_fetching(absim):
    model = absim.model(
        LINKS.replace("if (alive(in.next))", "if (id(in) % 150 == 1 && alive(in.next))")
    )
    result = absim.run(model, ranks=4)
    assert_same_bits(absim.run(model, *REFERENCE).data, result.data)
    assert result.per_rank["rows_fetched"].sum() > 0 == result.per_rank["columns_copied"].sum()


def test_wolves_and_sheep_of_the_frameworks_comparison(absim):
    model = ROOT / "tests/system/ports/wolf_sheep.abl"
    options = "-P", "size=20", "-P", "sheep=300", "-P", "wolves=100", "--steps", 6
    result = absim.agree(model, *options, "--set", "output.every=1")
    for kind, series in ("Sheep", "sheep"), ("Wolf", "wolves"):
        assert len(result[f"final/{kind}/_id"]) == result[f"series/{series}"][-1] > 0
    assert result["final/Wolf/energy"].max() > 26  # which none has without eating


def test_the_labour_market_conserves_money(absim):
    result = absim.agree(ROOT / "tests/system/ports/labour_market.abl", "--steps", 30)
    assert result["series/money"] == pytest.approx(2000)
    assert result["series/unemployment"][0] > 0.1 < 1 - result["series/unemployment"][-1]


@pytest.mark.parametrize(
    "line, message",
    [
        ("in.pal.n = 1;", "change another agent or place with 'add_to(...)'"),
        ("if (in.pal) out.n = 1;", "write 'alive(x)'"),
        ("out.pal = 3;", "write 'ref(A, id)', or 'none'"),
        ("out.pal = null;", "an empty reference is 'none'"),
        ("send(in.pal, Other {});", "no handler of A takes a Other"),
        ("send(in.pal, in);", "expected a message, found A"),
        ("add_to(in.pal, 1);", "'add_to' cannot change a ref A"),
        ("add_to(3, 1);", "expected a member of an agent or place"),
        ("for (int i : 0..2) if (claim(in.pal)) return;", "a claim cannot stand in a loop"),
        ("if (claim(in.pal) || claim(in)) return;", "claims or pairs in only one place"),
        ("out.pal = one_of(A a if a.n == in.n);", "so it cannot use 'in'"),
        ("out.n = count(A a if a.n > 0);", "unless it runs over a query"),
    ],
)
def test_mistakes_with_interactions(absim, line, message):
    model = absim.model(f"""
        message Other {{}} agent A {{ ref A pal; int n; }}
        step f(A in -> out) {{ {line} }}
        void main() {{ simulate(1) {{ f }} }}
    """)
    error = absim.fails("check", model)
    assert error.startswith("model.abl:2:") and message in error
