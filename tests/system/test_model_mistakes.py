"""Models that could go wrong without a word: contests, lost writes and the edge of a grid."""

import numpy as np
import pytest
from harness import CASE_FILES, GPU, REFERENCE, ROOT, assert_same_bits


@pytest.mark.parametrize("rivals", [3, 4, 10])
def test_a_contest_always_has_one_winner_and_favours_nobody(absim, rivals):
    result = absim.agree(CASE_FILES / "contest.abl", "-P", f"rivals={rivals}", ranks=(2,))
    arrived = result["final/Walker/arrived"].reshape(400, rivals)
    assert (arrived.sum(axis=1) == 1).all()
    share = 1 / rivals
    assert abs(arrived.sum(axis=0) - 400 * share).max() < 4 * np.sqrt(400 * share * (1 - share))


def test_a_contest_in_three_dimensions_has_a_winner(absim):
    model = absim.model("""
        agent Bee { position float3 pos; bool is_in; }
        environment { max: float3(600, 10, 10) }
        step land(Bee in -> out) {
          out.pos = float3(floor(in.pos.x / 6) * 6, 0, 0);
          out.is_in = true;
        }
        bool crowd(Bee a, Bee b) { return true; }
        Bee hatch(int i) { return Bee { pos: float3(i + 0.5, 5, 5), is_in: false }; }
        void main() {
          create(600, hatch);
          conflict_resolution(NULL, 0.1, crowd);
          simulate(1) { land }
        }
    """)
    assert (absim.run(model, *REFERENCE)["final/Bee/is_in"].reshape(100, 6).sum(axis=1) == 1).all()


def test_each_write_to_a_copy_draws_a_warning_with_its_cure(absim):
    text = absim.run(CASE_FILES / "lost_writes.abl", *REFERENCE).stderr
    assert text.count("warning: this changes only") == 3
    assert "call this as 'x = pay(x)'" in text
    assert "write 'step f(A in -> out)', and set 'out.wealth' there" in text
    assert "write 'step f(Cell in -> out)', and set 'out.grass' there" in text


def test_a_capacity_that_is_never_set_draws_a_warning(absim):
    text = absim.call("check", CASE_FILES / "no_capacity.abl").stderr
    assert "no_capacity.abl:1:27: warning: the capacity 'room' is never set" in text


def test_no_shipped_model_draws_a_warning(absim):
    for path in sorted((ROOT / "scenarios").glob("*/scenario.toml")):
        assert absim.call("check", path).stderr == "", path


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_fault_at_a_grids_edge_names_the_way_to_stay_on_it(absim, precision):
    model, option = CASE_FILES / "clamp_to_edge.abl", f"--set=precision={precision}"
    assert "keep_inside(position)" in absim.fails(model, option, *REFERENCE, code=1)
    clamp = "clamp(in.pos + float2(3, 0), environment.max)"
    mended = absim.model(model.read_text().replace(clamp, "keep_inside(in.pos + float2(3, -9))"))
    ((x, y),) = absim.agree(mended, option, ranks=(0,))["final/A/pos"]
    assert 9.99 < x < 10 and y == 0


def test_the_interval_between_reports_changes_no_trajectory(absim):
    model = CASE_FILES / "reporting_interval.abl"
    runs = [absim.run(model, "-P", f"every={every}", *REFERENCE) for every in (10, 20, 50, 7)]
    runs.append(absim.run(model, "-P", "every=50", "--set", "output.every=1", ranks=3))
    for run in runs[1:]:
        assert (run["final/Desk/served"] == runs[0]["final/Desk/served"]).all()


def test_emitting_a_record_changes_no_draw(absim):
    text = (CASE_FILES / "reporting_interval.abl").read_text()
    silent = absim.run(absim.model(text), *REFERENCE)
    emit = 'out.served += 1; emit("seen", Seen { at: now() });'
    absim.model("Seen { float at; }\n" + text.replace("out.served += 1;", emit))
    telling = absim.run("model.abl", *REFERENCE)
    assert_same_bits(silent.data, {name: telling[name] for name in silent.data})


@pytest.mark.parametrize("shape", [(), GPU])
def test_of_many_faults_at_once_that_of_the_lowest_id_is_reported_whole(absim, shape):
    # The agents are sorted by position, so the ids that fault come in descending order.
    model = absim.model("""
        agent A { position float2 pos; int n; }
        environment { max: float2(100000, 1) }
        int table[] = { 1, 2 };
        step f(A in -> out) {
          for (A other : near(in, 0.5)) out.n += 1;
          if (id(in) >= 37) out.n = table[1000 + id(in)];
        }
        A make(int i) { return A { pos: float2(99999 - i, 0), n: 0 }; }
        void main() { create(100000, make); simulate(1) { f } }
    """)
    threads = {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "4"}
    for _ in range(3):
        text = absim.fails(model, "--overwrite", *shape, env=threads, code=1)
        assert "index 1037 is out of range" in text and "A agent with id 37)" in text
