"""What a rank holds and sends as the ranks become many, and records that outgrow memory."""

import math
import shutil

import h5py
import numpy as np
import pytest
from harness import REFERENCE, ROOT, assert_same_bits, scenario

SHARE = 2500
FIXED = "--set", "balance.threshold=0", "--set", "output.every=0"


def counts(absim, name, param, ranks):
    """The most of any rank; what it sends, for each timestep after the halos have grown."""
    size = math.isqrt(SHARE * ranks) if param == "size" else SHARE * ranks
    first, last = (1, 2) if name == "phold" else (8, 16)
    short, long = (
        absim.run(
            scenario(name), "-P", f"{param}={size}", *FIXED, "--steps", steps, ranks=ranks
        ).per_rank
        for steps in (first, last)
    )
    sent = {
        key: (long[key] - short[key]).max() / (last - first)
        for key in ("bytes_sent", "messages_sent", "collectives")
    }
    return sent | {key: long[key].max() for key in ("rows_owned", "rows_held")}


@pytest.mark.parametrize(
    "name, param, most",
    [
        (
            "boids",
            "num_agents",
            {"rows_held": 1.5 * SHARE, "bytes_sent": 40e3, "messages_sent": 9, "collectives": 5},
        ),
        (
            "epidemic",
            "people",
            {"rows_held": 1.7 * SHARE, "bytes_sent": 3e3, "messages_sent": 11, "collectives": 1},
        ),
        (
            "predator_prey",
            "size",
            {"rows_held": 1.5 * SHARE, "bytes_sent": 15e3, "messages_sent": 100, "collectives": 10},
        ),
        (
            "wealth",
            "people",
            {"rows_held": SHARE, "bytes_sent": 12 * SHARE, "messages_sent": 22, "collectives": 4},
        ),
        (
            "phold",
            "places",
            {
                "rows_held": 1.05 * SHARE,
                "bytes_sent": 150 * SHARE,
                "messages_sent": 600,
                "collectives": 120,
            },
        ),
    ],
)
def test_a_ranks_work_and_messages_are_bounded(absim, name, param, most):
    found = counts(absim, name, param, 12)
    assert {key: found[key] for key in most if found[key] > most[key]} == {}
    assert found["rows_owned"] < 1.3 * SHARE


def test_births_take_a_logarithm_of_messages_and_records_take_none(absim):
    model = absim.model("""
        agent Mayfly { int age; }
        step live(Mayfly in -> out) { emit("seen", in); if (chance(0.5)) { add(in);
          removeCurrent(); } }
        Mayfly hatch(int i) { return Mayfly { age: i }; }
        void main() { create(3000, hatch); simulate(6) { live } }
    """)
    expected = absim.run(model, *REFERENCE)
    result = absim.run(model, *FIXED, ranks=13)
    assert_same_bits(expected.data, result.data)
    assert (result.per_rank["messages_sent"] == 6 * 2 * math.ceil(math.log2(13))).all()


def test_only_messages_that_may_go_far_need_a_collective(absim):
    text = """
        agent A { position float2 pos; int got; ref A friend; }
        environment { max: float2(60, 12) }
        step meet(A in -> out) {
          ref A other = one_of(A a : near(in, 1.0));
          add_to(RECEIVER.got, 1);
          out.friend = other;
        }
        step jump(A in -> out) { out.pos = random(environment.max); }
        A make(int i) { return A { pos: random(environment.max), got: 0, friend: ref(A, i) }; }
        void main() { create(2000, make); simulate(12) { meet, jump } }
    """
    collectives = []
    for receiver in "other", "(chance(0.9) ? other : in.friend)":
        model = absim.model(text.replace("RECEIVER", receiver))
        result = absim.run(model, *FIXED, ranks=5)
        assert result["final/A/got"].sum() == 12 * 2000
        collectives.append(result.per_rank["collectives"].max())
    assert collectives[0] < 3 * 12 < collectives[1]


def test_agents_without_a_position_are_shared_out_anew(absim):
    model = absim.model("""
        agent Cell { float x; bool divides; ref Cell sister; }
        step live(Cell in -> out) {
          for (int i : 0..300) out.x = sin(out.x + i);
          if (alive(in.sister)) out.x += in.sister.x;
          if (in.divides && timestep < 7) add(Cell { x: out.x, divides: true, sister: in });
          if (chance(0.001)) removeCurrent();
        }
        Cell seed(int i) { return Cell { x: i, divides: i < 100, sister: none }; }
        void main() { create(300, seed); simulate(60) { live } }
    """)
    fixed = absim.run(model, *FIXED, ranks=3)
    balanced = absim.run(model, ranks=3)
    assert_same_bits(fixed.data, balanced.data)
    assert fixed.per_rank["rows_owned"].max() > 0.95 * len(fixed["final/Cell/x"])
    assert balanced.per_rank["rows_owned"].max() < 0.7 * len(fixed["final/Cell/x"])


PREY = scenario("predator_prey"), "-P", "size=40", "--set", "output.every=0"
TINY_PIECES = {"ABSIM_PIECE_BYTES": "400"}


def test_records_go_to_disk_once_and_come_back_in_order(absim):
    expected = absim.run(*PREY, "--steps", 30)
    assert_same_bits(expected.data, absim.run(*PREY, "--steps", 30, ranks=3, env=TINY_PIECES).data)
    assert not (absim.folder / "out.h5.checkpoints").exists()

    absim.run(*PREY, "--steps", 20, "--set", "checkpoint.every=5", ranks=2, env=TINY_PIECES)
    folder = absim.folder / "out.h5.checkpoints"
    rows = {}
    for kind in "records", "checkpoint":
        files = [h5py.File(path) for path in folder.glob(f"{kind}-*")]
        rows[kind] = [len(file["records/events/_number"]) for file in files]
    unsaved = (expected["records/events/timestep"] < 20).sum() - sum(rows["records"])
    assert len(rows["records"]) >= 4 and unsaved in rows["checkpoint"] and unsaved < 40

    shutil.copytree(folder, absim.folder / "other.h5.checkpoints")
    assert_same_bits(expected.data, absim.run(*PREY, "--steps", 30, "--resume", ranks=3).data)
    assert_same_bits(expected.data, absim.run(*PREY, "--steps", 30, "--branch", "other.h5").data)


def test_a_checkpoint_of_format_3_still_resumes_with_its_records(absim):
    formats = ROOT / "tests" / "formats"
    shutil.copytree(formats / "checkpoints-3", absim.folder / "out.h5.checkpoints")
    result = absim.run(formats / "model.abl", "--resume", *REFERENCE)
    assert result.run["first_step"] > 0
    assert_same_bits(absim.run(formats / "model.abl", *REFERENCE).data, result.data)


def test_compressed_results_hold_the_same_bits(absim):
    args = scenario("predator_prey"), "-P", "size=150", "--steps", 6, "--set", "output.every=3"
    plain = absim.run(*args)
    size = plain.path.stat().st_size
    for ranks, env in (0, {}), (3, {"ABSIM_PIECE_BYTES": "30000"}):
        packed = absim.run(
            *args,
            "--set",
            "output.compression=4",
            "--set",
            "checkpoint.every=4",
            ranks=ranks,
            env=env,
        )
        assert_same_bits(plain.data, packed.data)
        assert packed.path.stat().st_size < size / 2


WAVES = """
    place Water { float height; float speed; int hits; }
    place Sand { float depth; }
    environment { SPACE }
    step pull(Water in -> out) {
      for (Water other : adjacent(in, 2)) out.speed += 0.01 * (other.height - in.height);
      for (Sand sand : around(in)) out.speed -= 0.001 * sand.depth;
    }
    step flow(Water in -> out) { out.height += in.speed; out.hits += int(chance(0.5)) * timestep; }
    step settle(Sand in -> out) { for (Water water : adjacent(in)) out.depth += 0.1 *
      water.height; }
    Water fill(AXES) { return Water { height: random(1.0), speed: 0, hits: 0 }; }
    void main() { create(fill); simulate(23) { pull, flow, settle } }
"""


@pytest.mark.parametrize(
    "space", ["grid: float2(3000, 220), periodic: true", "grid: float3(300, 9, 250)"]
)
def test_a_large_grid_runs_several_timesteps_at_once_with_the_same_bits(absim, space):
    axes = "int x, int y" + (", int z" if "float3" in space else "")
    text = WAVES.replace("SPACE", space).replace("AXES", axes)
    paused = text.replace("settle }", "settle, pause }") + "sequential step pause() { }"
    expected = absim.run(absim.model(paused))
    assert expected.per_rank["blocked_launches"] == 0 and np.ptp(expected["final/Sand/depth"]) > 1
    for ranks in 0, 2:
        result = absim.run(absim.model(text), *FIXED, ranks=ranks)
        assert_same_bits(expected.data, result.data)
        assert (result.per_rank["blocked_launches"] == 3 * 22).all()
        assert result.run["agent_steps"] == expected.run["agent_steps"]


@pytest.mark.parametrize("name", ["boids", "predator_prey", "market", "sugarscape", "phold"])
def test_absims_own_threads_change_no_bit(absim, name):
    args = scenario(name), "--steps", 8
    expected = absim.run(*args)
    absim.environment = {
        key: value for key, value in absim.environment.items() if key != "POCL_DEVICES"
    }
    result = absim.run(*args, env={"POCL_MAX_PTHREAD_COUNT": "3"})
    assert "3 threads" in result.stdout
    assert_same_bits(expected.data, result.data)
