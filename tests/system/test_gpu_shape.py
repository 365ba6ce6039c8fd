"""What can be checked of GPU code without a GPU: work-groups, counts and limits."""

import math
import re

import h5py
import numpy as np
import pytest
from harness import GPU, REFERENCE, assert_same_bits, scenario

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


def test_work_groups_have_no_races(absim):
    args = absim.model(CENSUS), "-P", "count=1500"
    oclgrind = {"prefix": ["oclgrind", "--data-races"], "env": {"ABSIM_WORK_GROUP": "12"}}
    checked = absim.run(*args, *GPU, **oclgrind)
    assert "Oclgrind" in checked.stdout and not re.search("race|Invalid|diverge", checked.stderr)
    assert_same_bits(absim.run(*args, *REFERENCE).data, checked.data)


def test_an_epidemic_stays_on_the_device(absim):
    short, long = (absim.run(scenario("epidemic"), *GPU, "--steps", n).per_rank for n in (10, 60))
    each = {name: (long[name] - short[name])[0] / 50 for name in long}
    assert 1 <= each["waits"] <= 2 and 2 <= each["launches"] <= 6
    assert 0 < each["bytes_to_devices"] + each["bytes_from_devices"] <= 8000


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
