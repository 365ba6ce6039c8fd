"""The Python package. Each test is a script, since a process starts MPI and OpenCL only once."""

import json
import re
import shutil
from pathlib import Path

import pytest
from harness import ROOT, assert_same_bits, read_results


@pytest.fixture
def pond(absim):
    return shutil.copy(Path(__file__).with_name("pond.abl"), absim.folder)


def test_a_run_from_python_has_the_bits_and_the_tables_of_the_command(absim, pond):
    whole = absim.run(pond, "-P", "fish=150", "--seed", 3, "--steps", 9, "--set", "output.every=3")
    absim.call("export", "out.h5", "--format", "csv")
    absim.python("""
        import gc, os, pickle, pandas as pd
        options = dict(params={"fish": np.int64(150)}, steps=9, seed=3,
            settings={"output": {"every": 3}})
        absim.run("pond.abl", output="python.h5", **options)
        before = os.listdir()
        result = absim.run(open("pond.abl").read(), **options)
        assert os.listdir() == before
        exported = lambda name, index: pd.read_csv(f"out.export/{name}.csv", index_col=index,
            float_precision="round_trip")
        for ours, theirs in [
            (result.frame("Fish"), exported("final-Fish", "_id")),
            (result.snapshots("Water"), exported("snapshots-Water", ["_step", "_id"])),
            (result.series_frame()[["fish"]], exported("series-fish", "timestep")),
        ]:
            assert list(ours.columns) == list(theirs.columns) \
                and list(ours.index) == list(theirs.index)
            assert (ours.to_numpy(float) == theirs.to_numpy(float)).all()
        assert result.grid("Water", "fish").shape == (16, 24) and result.run["seed"] == 3
        assert result.grid("Water", "fish").sum() == result.series("fish")[-1]
        assert "<iframe" in result._repr_html_() and "&lt;canvas" in result._repr_html_()
        with raises(absim.InputError, match="no series 'fishes'; there are algae, fish"):
            result.series("fishes")

        copy, path = pickle.loads(pickle.dumps(result)), result.path
        del result
        gc.collect()
        assert not path.exists() and len(copy.series("fish")) == 9

        stepped = absim.Simulation("pond.abl", **options)
        while not stepped.is_done:
            stepped.step()
        pd.testing.assert_frame_equal(stepped.frame("Fish"), copy.frame("Fish"), check_like=True)
        earlier = absim.Result("python.h5")
        absim.run("pond.abl", output="python.h5", **options)
        with raises(absim.InputError, match="replaced"):
            earlier.series("fish")
    """)
    assert_same_bits(whole.data, read_results(absim.folder / "python.h5"))


STEERING = """
    import sys, pandas as pd
    way, name = sys.argv[1:]
    comm = __import__("mpi4py.MPI").MPI.COMM_WORLD.Split(0) if way == "ranks" else None
    options = dict(comm=comm, reference=way == "reference", output=name)
    sim = absim.Simulation("pond.abl", **options)
    random = np.random.default_rng(1)
    sim.step(2)

    ids, pos = sim.ids("Fish"), random.uniform(0, 16, (sim.count("Fish"), 2))
    sim.set_member("Fish", "pos", pos + [24, 0])
    assert np.allclose(sim.member("Fish", "pos"), pos) and (sim.ids("Fish") == ids).all()
    sim.set_member("Fish", "is_marked", sim.ids("Fish", own=True) % 3 == 0, own=True)
    sim.set_member("Fish", "mood", np.where(ids % 2, "hungry", "CALM"))
    sim.set_member("Fish", "tag", 2**62 + 1)
    sim.set_member("Fish", "mate", np.roll(ids, 1))
    assert (sim.member("Fish", "mate") == np.roll(ids, 1)).all() and sim.member("Fish",
        "tag")[0] == 2**62 + 1
    assert (sim.member("Fish", "mood") == ids % 2).all() and sim.member("Fish",
        "is_marked").dtype == bool
    if comm:
        assert sorted(sum(comm.allgather(list(sim.ids("Fish", own=True))), [])) == list(ids)
        assert len(sim.frame("Fish", own=True)) < len(ids)

    # The next timestep must see all of this, also across the ranks' borders.
    sim.remove("Fish", ids[::4])
    added = sim.add("Fish", {"pos": random.uniform(0, 16, (30, 2)), "is_marked": True,
        "meals": [1, 2]})
    assert list(sim.ids("Fish")) == [*np.delete(ids, slice(None, None, 4)), *added]
    assert len(sim.add("Fish", sim.frame("Fish").head(3))) == 3
    algae = random.uniform(0, 1, (16, 24))
    sim.set_member("Water", "algae", algae)
    sim.set_global("current", [0, 1])
    before = sim.frame("Fish")
    sim.step()
    after = sim.frame("Fish").reindex(before.index).dropna()
    apart = np.abs(before[["pos.x", "pos.y"]].to_numpy()[:, None] - before[["pos.x",
        "pos.y"]].to_numpy())
    is_near = (np.minimum(apart, [24, 16] - apart) ** 2).sum(2) <= 4
    before["expected"] = is_near @ np.where(before["is_marked"], 100, 1)
    before = before.loc[after.index]
    assert (after["neighbours"] == before["expected"]).all()
    assert (after["meals[0]"] == algae[before["pos.y"].astype(int),
        before["pos.x"].astype(int)]).all()
    assert ((after["pos.y"] - before["pos.y"]) % 16).between(0.7, 1.3).all()

    # A second call draws anew, so it catches more.
    counts = [sim.count("Fish")]
    for _ in range(2):
        sim.call("trawl")
        counts.append(sim.count("Fish"))
    sim.call("count_marked")
    assert counts[0] > counts[1] > counts[2] == counts[0] - len(sim.records("catch"))
    assert sim.timestep == 3 and sim.series("marked")[0] == sim.member("Fish", "is_marked").sum()

    if way == "device":
        sim.checkpoint()
        sim.close()
        sim = absim.Simulation("pond.abl", resume=True, **options)
        assert sim.timestep == 3
    sim.run()
    assert len(sim.result().series("fish")) == 12
    with raises(absim.InputError, match="has finished"):
        sim.call("trawl")
    if comm:
        assert len(absim.run("pond.abl", comm=comm).series("fish")) == 12
        assert len(absim.sweep("pond.abl", {"replications": 4}, comm=comm).table) == 4
"""


def test_a_steered_run_has_the_same_bits_however_it_is_made(absim, pond):
    absim.python(STEERING, "reference", "reference.h5")
    for way, ranks in ("device", 0), ("ranks", 3):
        absim.python(STEERING, way, f"{way}.h5", ranks=ranks)
        assert_same_bits(
            read_results(absim.folder / "reference.h5"), read_results(absim.folder / f"{way}.h5")
        )
    assert not list(absim.folder.glob(".absim-*"))


def test_python_resumes_a_checkpoint_of_the_command(absim, pond):
    whole = absim.run(pond)
    absim.call(pond, "--steps", 5, "--set", "checkpoint.every=5", "-o", "half.h5")
    absim.python("""
        sim = absim.Simulation("pond.abl", output="half.h5", resume=True)
        assert sim.timestep == 5
        sim.run()
    """)
    resumed = read_results(absim.folder / "half.h5")
    assert_same_bits(whole.data, {name: resumed[name] for name in whole.data})


def test_mistakes_are_exceptions_with_the_commands_text_and_change_nothing(absim, pond):
    said = absim.fails(absim.model("agent A { int n }"))
    absim.write("said.txt", said.strip())
    absim.python("""
        with raises(absim.InputError) as caught:
            absim.run("model.abl")
        assert str(caught.value).strip() == open("said.txt").read()
        with raises(ValueError, match="<model>:1:16: error"):
            absim.Simulation("agent A { int n }")
        with raises(absim.InputError, match="did you mean 'fish'"):
            absim.run("pond.abl", params={"fisch": 1})
        with raises(TypeError, match="no option 'param'"):
            absim.run("pond.abl", param={})

        sim = absim.Simulation("pond.abl", reference=True)
        before = sim.frame("Fish")
        for mistake, text in [
            (lambda: sim.member("Fish", "moood"), "did you mean 'mood'"),
            (lambda: sim.set_member("Fish", "mood", [1, 2]),
                "needs 200 rows of 1 number, but there are 2"),
            (lambda: sim.set_member("Fish", "mood", 0.5), "must be one of CALM.*not 0.5"),
            (lambda: sim.set_member("Fish", "mood", "glad"), "one of CALM, HUNGRY, AFRAID"),
            (lambda: sim.set_member("Fish", "neighbours", 2**40), "must be a whole number"),
            (lambda: sim.set_member("Fish", "pos", [np.nan, 0]), "must be finite"),
            (lambda: sim.set_member("Fish", "pos", np.zeros((2, 200))), "needs 200 rows, not 2"),
            (lambda: sim.set_member("Water", "algae", np.zeros((24, 16))), r"shape \\(16, 24\\)"),
            (lambda: sim.add("Fish", {"pos": [1, 1]}), "needs 'meals', which has no default"),
            (lambda: sim.add("Water", {"algae": 1}), "neither added nor removed"),
            (lambda: sim.remove("Fish", [3, 999]), "no Fish with the id 999"),
            (lambda: sim.remove("Fish", sim.ids("Fish") > 5), "ids are integers"),
            (lambda: sim.call("trall"), "did you mean 'trawl'"),
            (sim.checkpoint, "this run has none"),
        ]:
            with raises(absim.InputError, match=text):
                mistake()
        assert sim.frame("Fish").equals(before)
        sim.close()
        with raises(absim.InputError, match="closed"):
            sim.step()

        faulty = absim.Simulation('''agent A { int n; }
            step f(A in -> out) { assert(timestep < 40, "too late"); out.n += 1; }
            void main() { add(A { n: 0 }); simulate(99) { f } }''')
        faulty.step(40)
        with raises(absim.RunError, match="too late"):
            faulty.step()
        with raises(absim.RunError, match="cannot go on"):
            faulty.step()
    """)


def test_graphs_tables_and_rasters_come_from_numpy_pandas_and_networkx(absim):
    absim.python("""
        import networkx as nx, pandas as pd
        model = '''
            enum Role { CHILD, ADULT }
            place Person { Role role = CHILD; float age = -1; float sum = 0; }
            environment { graph: input }
            step add_up(Person in -> out) {
              for (Person other : adjacent(in)) out.sum += weight(other) * other.age; }
            void main() { if (has_input("people")) load(Person, "people"); simulate(1) { add_up } }
        '''
        run = lambda **inputs: absim.run(model, inputs=inputs, reference=True).frame("Person")
        graph = nx.les_miserables_graph()
        graph.add_node("Zoë")
        people = pd.DataFrame({"age": np.arange(len(graph)) / 4, "role": "adult"}, list(graph))
        found = run(graph=graph, people=people[::-1])
        assert (found["role"] == 1).all()
        assert (found.loc[people.index, "sum"] == nx.to_numpy_array(graph) @ people["age"]).all()

        graph = nx.karate_club_graph()
        edges = nx.to_pandas_edgelist(graph)
        expected = -nx.to_numpy_array(graph).sum(1)
        for form in graph, edges, edges.to_numpy(), dict(edges.items()), \
            edges.to_records(index=False), nx.to_scipy_sparse_array(graph):
            assert (run(graph=form)["sum"] == expected).all()
        with raises(absim.InputError, match="^inputs..people.., row 1: error: 'age' must be"):
            run(graph=graph, people=pd.DataFrame({"age": [1, "old"] * 17}))

        heights = np.ma.masked_less(np.arange(12.0).reshape(4, 3), 2)
        land = absim.Simulation('''place Cell { float height = -5; bool is_wet; }
            environment { grid: raster("height") }
            void main() { load(Cell, "height"); simulate(1) {
                } }''', inputs={"height": heights}, reference=True)
        assert (land.grid("Cell", "height") == heights.filled(-5)).all()
    """)


def test_ctrl_c_stops_a_run_while_other_threads_go_on(absim, pond):
    absim.python("""
        import os, signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
        def press_ctrl_c():
            for _ in range(30):  # each wakes up needing the GIL
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)
        options = dict(steps=10**9, params={"fertility": 0})
        sim = absim.Simulation("pond.abl", **options)
        absim.run("pond.abl", steps=1)
        for work in sim.run, lambda: absim.run("pond.abl", output="long.h5", **options):
            threading.Thread(target=press_ctrl_c).start()
            with raises(KeyboardInterrupt):
                work()
        reached = sim.timestep
        sim.step(3)
        assert sim.timestep == reached + 3 == len(sim.series("fish"))
        assert absim.Simulation("pond.abl", output="long.h5", resume=True, **options).timestep > 0
    """)


@pytest.mark.two_cores
def test_the_callers_process_is_left_as_it_was(absim, pond):
    absim.environment = {
        name: value for name, value in absim.environment.items() if name != "POCL_DEVICES"
    }
    absim.python("""
            import os, resource, subprocess, tempfile
            def state():
                status = [line for line in open("/proc/self/status") if
                    line.startswith(("SigBlk", "SigIgn", "Cpus_allowed"))]
                caught = int(open("/proc/self/status").read().split("SigCgt:")[1].split()[0],
                    16) & (2**31 - 1)
                return subprocess.check_output("env"), resource.getrlimit(resource.RLIMIT_STACK), \
                    status, caught, os.getcwd()
            absim.Simulation
            before = state()
            number = np.random.default_rng().integers(2**30)  # so that the driver must compile
            absim.run('''agent A { int n; } step f(A in -> out) { out.n = %d; }
                void main() { add(A { n: 0 }); simulate(1) { f } }''' % number)
            assert state() == before

            if os.fork() == 0:
                with raises(absim.RunError, match="spawn"):
                    absim.run("pond.abl")
                os._exit(7)
            assert os.waitstatus_to_exitcode(os.wait()[1]) == 7
    """)


def test_scipy_recovers_the_rates_of_an_epidemic(absim):
    said = absim.python(ROOT / "examples" / "calibrate.py")
    beta, gamma = map(float, re.findall(r"\d\.\d+", said))
    assert beta == pytest.approx(0.06, rel=0.15) and gamma == pytest.approx(0.15, rel=0.15)


def test_salib_finds_the_param_that_matters(absim):
    extras = ROOT / "build" / "salib"
    if not extras.exists():
        pytest.skip("SALib is not installed")
    said = absim.python(
        ROOT / "examples" / "sensitivity.py", env={"PYTHONPATH": f"{ROOT}/build/python:{extras}"}
    )
    total = {name: json.loads(value) for name, value in re.findall(r"(\w+): (.*)", said)}
    assert total["beta"] > 0.7 > total["gamma"] > total["initially_infectious"]


def test_a_signal_under_pythons_control_halves_the_delay(absim):
    said = absim.python(ROOT / "examples" / "signal_control.py")
    (fixed, trips), (controlled, also) = re.findall(r"([\d.]+) s for each of (\d+)", said)
    assert trips == also == "255" and float(controlled) < float(fixed) / 2
