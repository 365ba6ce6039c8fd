"""Resuming, branching and sweeps all know when a run is another one."""

import shutil

import pytest
from harness import REFERENCE, ROOT, assert_same_bits, keys, rows_of, scenario

FORMATS = ROOT / "tests" / "formats"
SUMMING = """
    Row { float v; }
    input Row rows[];
    param int k = 1;
    agent A { float x; }
    step s(A in -> out) { out.x += k * rows[0].v; }
    sequential step c() { log_series("x", sum(A.x)); }
    void main() { add(A { x: 0 }); simulate(10) { s, c } }
"""


@pytest.fixture
def sweep(absim):
    """Runs a sweep of two runs, and gives how many it has made, and the outcomes."""
    absim.model(SUMMING)
    absim.write("rows.csv", "v\n1\n")
    absim.write("s.toml", 'model = "model.abl"\ninputs.rows = "rows.csv"\nsweep.params.k = [1, 2]')

    def run(*args):
        made = absim.call("s.toml", *args, *REFERENCE).stdout.count(": done")
        rows = rows_of(absim.folder / "s.sweep" / "outcomes.csv")
        return made, [row["x"] or row["status"] for row in rows]

    return run


def test_a_resumed_sweep_goes_by_the_contents_of_its_inputs(absim, sweep):
    assert sweep() == (2, ["10", "20"])
    absim.write("rows.csv", "v\n1\n")
    assert sweep("--resume") == (0, ["10", "20"])
    absim.write("rows.csv", "v\n7\n")
    assert sweep("--resume") == (2, ["70", "140"])


def test_a_corrected_table_of_agents_makes_the_runs_again(absim):
    absim.copy_case("inputs/resume_input")
    absim.call("run.toml", *REFERENCE)
    shutil.copy(absim.folder / "corrected.csv", absim.folder / "people.csv")
    absim.call("run.toml", "--resume", *REFERENCE)
    assert {row["total"] for row in rows_of(absim.folder / "run.sweep/outcomes.csv")} == {"60"}


def test_a_short_trial_does_not_count_as_the_whole_run(sweep):
    assert sweep("--steps", 2) == (2, ["2", "4"])
    assert sweep("--resume") == (2, ["10", "20"])
    assert sweep("--resume", "--steps", 10) == (0, ["10", "20"])


@pytest.mark.parametrize("change", ["seed=2", "graph_seed=2", "precision=single"])
def test_a_resumed_sweep_minds_every_seed_and_the_precision(sweep, change):
    sweep()
    assert sweep("--resume", "--set", change)[0] == 2


def test_the_table_does_not_take_an_old_result_for_that_of_a_new_value(sweep):
    sweep()
    assert sweep("--set", "sweep.params.k=[7,9]", "--task", 0) == (1, ["70", "unfinished"])


def test_a_sweep_gives_each_warning_once(absim):
    model = absim.model("""
        agent A { int x; }
        step idle(A in -> out) {}
        void main() { simulate(1) { } }
    """)
    for ranks in 0, 2:
        args = model, *keys(sweep__replications=6), "--overwrite", *REFERENCE
        assert absim.call(*args, ranks=ranks).stderr.count("warning:") == 1


TOWN = scenario("traffic"), "-P", "grid_size=3", "-P", "num_trips=20", *REFERENCE


def test_a_run_on_generated_roads_keeps_their_seed(absim):
    whole = absim.run(*TOWN, *keys(graph_seed=7), "--steps", 80).data
    absim.call(*TOWN, *keys(graph_seed=7, checkpoint__every=40), "--steps", 40, "-o", "part.h5")
    text = absim.fails(*TOWN, "--steps", 80, "--resume", "-o", "part.h5")
    assert "graph_seed was 7, and is now 1" in text
    assert_same_bits(whole, absim.run(*TOWN, "--steps", 80, "--branch", "part.h5").data)


@pytest.mark.parametrize("every, times", [(0.25, [4.25, 4.5, 4.75]), (4, [8, 12])])
def test_a_branch_with_another_interval_goes_on_from_the_same_time(absim, every, times):
    model = absim.model("""
        place P { int n; }
        event E {}
        param float every = 1;
        environment { places: 1 }
        handler h(P in -> out, E e) { out.n += 1; send(in, 0.125, e); }
        sequential step c() { log_series("now", now()); log_series("handled", sum(P.n)); }
        void main() { send(0, 0, E {}); simulate(until: 12, every: every) { c } }
    """)
    absim.call(model, "-o", "warm.h5", "--steps", 4, *keys(checkpoint__every=4), *REFERENCE)
    result = absim.run(model, "--branch", "warm.h5", "-P", f"every={every}", *REFERENCE)
    assert result["series/now"][:7].tolist() == [1, 2, 3, 4, *times]
    assert result["series/now"][-1] == 12
    assert (result["series/handled"] == 8 * result["series/now"]).all()


def test_a_branch_is_not_resumed_as_one_from_elsewhere(absim):
    model = FORMATS / "model.abl", *keys(checkpoint__every=1), *REFERENCE
    for seed in 1, 2:
        absim.call(*model, "--seed", seed, "--steps", 1, "-o", f"warm{seed}.h5")
    absim.run(*model, "--branch", "warm1.h5", "--steps", 2)
    text = absim.fails(*model, "--branch", "warm2.h5", "--resume", "-o", "out.h5")
    assert "has not branched from" in text
    assert absim.run(*model, "--branch", "warm1.h5", "--resume").run["first_step"] == 2


def test_a_checkpoint_keeps_the_order_of_a_lattice_that_python_has_disturbed(absim):
    absim.model("""
        agent S { position float2 pos; int h; }
        environment { max: float2(6) }
        step look(S in -> out) { for (S o : near(in, 1.5)) out.h = out.h * 31 + id(o); }
        S make(int i) { return S { pos: float2(i % 6, i / 6), h: 0 }; }
        void main() { create(36, make); simulate(2) { look } }
    """)
    absim.python("""
        def run(output, is_broken):
            sim = absim.Simulation("model.abl", output=output, reference=True)
            sim.step(1)
            pos = sim.member("S", "pos")
            pos[0] += 0.1
            sim.set_member("S", "pos", pos)
            if is_broken:
                sim.checkpoint()
                sim.close()
                sim = absim.Simulation("model.abl", output=output, resume=True, reference=True)
            sim.run()
            return sim.member("S", "h")

        assert np.array_equal(run("a.h5", False), run("b.h5", True))
    """)


def test_a_run_goes_on_with_the_text_that_it_began_with_if_the_scenario_names_that(absim):
    text = (FORMATS / "model.abl").read_text()
    model = absim.model(text), *REFERENCE
    whole = absim.run(*model).data
    absim.run(*model, "--steps", 2, *keys(checkpoint__every=2))
    absim.model("void main() { simulate(1) { } }")
    option = absim.fails(*model, "--resume", "-o", "out.h5").split("'")[-2]
    assert_same_bits(whole, absim.run(*model, "--resume", *option.split()).data)


def test_a_run_of_a_shipped_scenario_resumes_although_its_model_has_been_mended(absim):
    shutil.copytree(FORMATS / "checkpoints-traffic", absim.folder / "out.h5.checkpoints")
    result = absim.run(*TOWN, "--steps", 80, "--resume")
    assert result.run["first_step"] == 40 and "an earlier text of the model" in result.stderr
    assert_same_bits(absim.run(*TOWN, "--steps", 80).data, result.data)


def test_a_checkpoint_of_format_4_still_resumes(absim):
    shutil.copytree(FORMATS / "checkpoints-4", absim.folder / "out.h5.checkpoints")
    result = absim.run(FORMATS / "model.abl", "--resume", *REFERENCE)
    assert result.run["first_step"] == 3
    assert_same_bits(absim.run(FORMATS / "model.abl", *REFERENCE).data, result.data)


def test_a_sweep_that_keeps_no_identities_still_opens_and_resumes(absim):
    shutil.copytree(FORMATS / "sweep-1", absim.folder, dirs_exist_ok=True)
    outcomes = rows_of(absim.folder / "s.sweep" / "outcomes.csv")
    absim.call("report", "s.sweep")
    (absim.folder / "s.sweep" / "run-0001.h5").unlink()
    assert absim.call("s.toml", "--resume", *REFERENCE).stdout.count(": done") == 1
    assert rows_of(absim.folder / "s.sweep" / "outcomes.csv") == outcomes


def test_a_saved_graph_of_the_first_format_still_opens(absim):
    folder = FORMATS / "graph-1"
    result = absim.run(folder / "model.abl", *keys(inputs__ties=folder / "graph.h5"), *REFERENCE)
    assert result["final/Person/_name"].tolist() == [b"Ann", b"Bo", b"Cy"]
    assert result["final/Person/hours"].tolist() == [2.5, 6.5, 4]


def test_a_compressed_result_takes_no_more_disk_than_its_length(absim):
    model = absim.model("""
        agent A { int x[100]; }
        A make(int i) { return A { x: { 1 } }; }
        void main() { create(20000, make); simulate(0) { } }
    """)
    stat = absim.run(model, *keys(output__compression=6), *REFERENCE).path.stat()
    assert 512 * stat.st_blocks < stat.st_size + 20_000 < 200_000


def test_diff_compares_when_a_series_was_logged(absim):
    model = absim.model("""
        param int at = 0;
        sequential step c() { if (timestep == at) log_series("peak", 1); }
        void main() { simulate(5) { c } }
    """)
    for at in 0, 3:
        absim.call(model, "-P", f"at={at}", "-o", f"{at}.h5", *REFERENCE)
    assert "peak" in absim.call("diff", "0.h5", "3.h5", code=1).stdout
