"""What can be checked of GPU code without a GPU: work-groups, counts and limits."""

import math
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import GPU, REFERENCE, assert_same_bits, read_results, require_program, scenario

CENSUS = """
    param int count = 0;
    agent A { position float2 pos; float x; int kind; int neighbours; }
    environment { max: float2(sqrt(count)) }
    step look(A in -> out) { for (A other : near(in, 0.5)) out.neighbours += 1; }
    sequential step census() {
      log_series("sum", sum(A.x));
      log_series("least", min(A a by a.kind of 3, a.x));
      log_series("kinds", count(A.kind, 1));
      log_series("mean", mean(A.kind));
    }
    A make(int i) {
      return A { pos: random(environment.max), x: randomNormal(0, 1e6), kind: randomInt(2), .. };
    }
    void main() { create(count, make); simulate(1) { look, census } }
"""


@pytest.mark.parametrize("size, count", [(7, 5000), (256, 1_300_000)])
def test_work_groups_of_any_size_scan_and_reduce_alike(absim, size, count):
    """Over a million cells need three levels of scans."""
    args = absim.model(CENSUS), "-P", f"count={count}"
    result = absim.run(*args, *GPU, env={"ABSIM_WORK_GROUP": str(size)})
    assert_same_bits(absim.run(*args).data, result.data)
    x, kind = result["final/A/x"], result["final/A/kind"]
    assert result["series/sum"] == math.fsum(x)
    assert result["series/least"].tolist() == [[x[kind == k].min() for k in range(3)]]
    assert (result["series/kinds"], result["series/mean"]) == (np.sum(kind == 1), kind.mean())


def assert_clean_under_oclgrind(absim, *args):
    require_program("oclgrind")
    oclgrind = {"prefix": ["oclgrind", "--data-races"], "env": {"ABSIM_WORK_GROUP": "12"}}
    checked = absim.run(*args, *GPU, **oclgrind)
    assert "Oclgrind" in checked.stdout
    assert not re.search("race|Invalid|diverge", checked.stderr), checked.stderr[:3000]
    assert_same_bits(absim.run(*args, *REFERENCE).data, checked.data)


def test_scans_and_reductions_have_no_races(absim):
    assert_clean_under_oclgrind(absim, absim.model(CENSUS), "-P", "count=1500")


def test_sorts_and_births_have_no_races(absim):
    assert_clean_under_oclgrind(absim, absim.model(CROWDS), "-P", "count=400", "--steps", 2)


@pytest.mark.parametrize("engine", ["conservative", "optimistic"])
def test_event_lists_have_no_races(absim, engine):
    args = scenario("phold"), "-P", "places=30", "-P", "until=40", "--steps", 3
    assert_clean_under_oclgrind(absim, *args, "--set", f"dispatch.engine={engine}")


WOLF_SHEEP = Path(__file__).parent / "ports" / "wolf_sheep.abl"


@pytest.mark.parametrize(
    "args, most_waits",
    [
        ([scenario("epidemic")], 2),
        ([WOLF_SHEEP, "-P", "size=300", "-P", "sheep=9000", "-P", "wolves=4500"], 2),
        ([scenario("phold")], 25),
    ],
    ids=["epidemic", "wolf_sheep", "phold"],
)
def test_a_timestep_takes_few_waits_and_moves_few_bytes(absim, args, most_waits):
    short, long = (absim.run(*args, *GPU, "--steps", n) for n in (4, 10))
    each = {name: (long.per_rank[name] - short.per_rank[name])[0] / 6 for name in long.per_rank}
    assert 1 <= each["waits"] <= most_waits
    assert 0 < each["bytes_to_devices"] + each["bytes_from_devices"] <= 8000
    assert_same_bits(absim.run(*args, "--steps", 10).data, long.data)


# The order of neighbours and of messages shows in the hashes, and that of births in the ids.
CROWDS = """
    param int count = 0;
    param float spread = 1;
    agent A { position float2 pos; int hash; int letters; }
    agent Egg { long parent; }
    message Letter { int value; }
    Note { int hash; }
    environment { min: float2(-1000), max: float2(1000) }
    step look(A in -> out) {
      int seen = 0;
      for (A other : near(in, 1.0)) {
        out.hash = 31 * out.hash + other.letters;
        seen += 1;
        if (seen == 20) break;
      }
      out.pos = float2(round(random(-50, 50)) * spread / 50, random(spread));
      send(out, Letter { value: in.letters });
      if (chance(0.2)) add(Egg { parent: id(in) });
      if (chance(0.1)) add(out);
      if (chance(0.01)) emit("notes", Note { hash: out.hash });
      if (chance(0.1)) removeCurrent();
    }
    step hatch(Egg in -> out) { if (chance(0.6)) removeCurrent(); }
    handler read(A in -> out, Letter letter) { out.letters = 7 * in.letters + letter.value; }
    A make(int i) { return A { pos: float2(random(-spread, spread), 0), hash: 0, letters: i }; }
    void main() { create(count, make); simulate(3) { look, hatch } }
"""


@pytest.mark.parametrize("size, count, spread", [(7, 3000, 3), (64, 3000, 900), (256, 70000, 0.1)])
def test_crowds_births_and_records_give_the_same_bits_in_any_work_group(absim, size, count, spread):
    args = absim.model(CROWDS), "-P", f"count={count}", "-P", f"spread={spread}"
    on_cpu = absim.run(*args)
    assert_same_bits(on_cpu.data, absim.run(*args, *GPU, env={"ABSIM_WORK_GROUP": str(size)}).data)
    if count < 10000:
        assert_same_bits(absim.run(*args, *REFERENCE).data, on_cpu.data)


def test_a_fault_keeps_the_records_before_it_and_no_others(absim):
    model = absim.model("""
        agent A { int x; }
        Note { int x; }
        step first(A in -> out) { emit("notes", Note { x: timestep }); add(in); }
        step second(A in -> out) { emit("notes", Note { x: 9 / (2 - timestep) }); }
        step third(A in -> out) { emit("notes", Note { x: -1 }); }
        void main() { add(A { x: 0 }); simulate(5) { first, second, third } }
    """)
    texts = [
        absim.fails(model, *way, "-q", "-o", f"{name}.h5", code=1)
        for name, way in (("expected", REFERENCE), ("tallied", GPU))
    ]
    assert texts[0] == texts[1]
    expected, tallied = (read_results(absim.folder / f"{n}.h5") for n in ("expected", "tallied"))
    assert expected["records/notes/x"].tolist()[-4:] == [2] * 4
    assert_same_bits(expected, tallied)


def test_each_step_function_is_timed_on_each_rank(absim):
    result = absim.run(absim.model(CENSUS), "-P", "count=5000", ranks=2)
    with h5py.File(result.path) as file:
        seconds = file["run/step_seconds/look"][()]
    assert seconds.shape == (2,)
    assert np.all((seconds > 0) & (seconds <= result.per_rank["compute_seconds"]))


def test_check_tells_what_a_gpu_could_not_run(absim):
    members = range(70)
    model = absim.model(f"""
        agent A {{ {"".join(f"int m{i}; " for i in members)} }}
        step wide(A in -> out) {{ {"".join(f"out.m{i} += 1; " for i in members)} }}
        step deep(A in -> out) {{ int a[40000]; a[in.m0] = 1; out.m0 = a[in.m1]; }}
        step small(A in -> out) {{ out.m0 = 0; }}
        void main() {{ simulate(1) {{ wide, deep, small }} }}
    """)
    text = absim.call("check", model).stdout
    assert re.search(r"'wide' uses so many members that its kernel has 1,\d\d\d bytes", text)
    assert "'deep' has 160,000 bytes of local arrays" in text and "'small'" not in text
