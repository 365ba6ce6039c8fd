"""Sweeps, balancing, messages, and runs under Slurm and across a network."""

import os

import numpy as np
import pytest
from harness import (
    BINARY,
    REFERENCE,
    ROOT,
    VILLAGE,
    assert_same_bits,
    needs_root,
    read_results,
    rows_of,
    scenario,
)

SWEEP = f"""
    model = "{VILLAGE}"
    seed = 10
    steps = 12
    [sweep]
    replications = 2
    params.fails_at = [-1, 5, 99]
"""


def index_of(absim):
    return rows_of(absim.folder / "s.sweep" / "index.csv")


def test_each_run_of_a_sweep_equals_that_run_alone_and_a_failure_stops_no_other(absim):
    text = absim.fails(
        absim.write("s.toml", SWEEP), "--set", "sweep.ranks_per_run=2", ranks=5, code=1
    )
    assert text.count("integer division of 1 by zero") == 2 and "2 runs of the sweep failed" in text
    rows = index_of(absim)
    assert [row["status"] for row in rows] == ["done", "done", "failed", "failed", "done", "done"]
    assert [row["seed"] for row in rows] == ["10", "11"] * 3
    done = [absim.folder / "s.sweep" / row["file"] for row in rows if row["status"] == "done"]
    for row in rows[:2] + rows[4:]:
        alone = absim.run(
            VILLAGE,
            "--steps",
            12,
            "--seed",
            row["seed"],
            "-P",
            f"fails_at={row['params.fails_at']}",
            *REFERENCE,
        )
        path = absim.folder / "s.sweep" / row["file"]
        assert_same_bits(alone.data, read_results(path))
        assert path.with_suffix(".log.csv").read_text() == (absim.folder / "log.csv").read_text()

    # Resuming redoes what is missing or has changed, and nothing else.
    done.pop().unlink()
    written = [path.stat().st_mtime_ns for path in done]
    absim.write("s.toml", SWEEP.replace("5, 99", "50, 99"))
    assert (
        absim.call("s.toml", "--resume", *REFERENCE, ranks=2).stdout.count("finished earlier") == 3
    )
    assert written == [path.stat().st_mtime_ns for path in done]
    assert {row["status"] for row in index_of(absim)} == {"done"}


def test_a_failure_of_one_rank_ends_only_its_run_of_a_sweep(absim):
    absim.require_pocl_3("allows larger buffers")
    absim.model("""
        agent Hoarder { int hoard[1000]; }
        param int n = 1;
        Hoarder make(int i) { int hoard[1000]; return Hoarder { hoard: hoard }; }
        void main() { create(n, make); simulate(1) {} }
    """)
    absim.write("s.toml", 'model = "model.abl"\n[sweep]\nranks_per_run = 2\nparams.n = [140000, 9]')
    cramped = ":", "-np", 1, "env", "POCL_MEMORY_LIMIT=1", BINARY, "s.toml"
    text = absim.fails("s.toml", *cramped, ranks=1, code=1)
    assert text.count("not enough memory for 70,000 rows of Hoarder") == 1
    assert [row["status"] for row in index_of(absim)] == ["failed", "done"]


def test_agents_far_from_the_border_step_while_their_neighbours_are_refreshed(absim):
    model = absim.model("""
        agent Tree { position float2 pos; float height; }
        environment { max: float2(120) }
        step shade(Tree in -> out) {
          for (Tree t : near(in, 3.0)) out.height = sin(out.height + t.height);
        }
        Tree plant(int i) { return Tree { pos: random(environment.max), height: i }; }
        void main() { create(2500, plant); simulate(5) { shade } }
    """)
    result = absim.run(model, ranks=3)
    assert (result.per_rank["overlapped_launches"] >= 3).all()
    assert_same_bits(absim.run(model, *REFERENCE).data, result.data)


def test_a_mistake_in_a_sweep_is_reported_before_any_run(absim):
    text = absim.fails(absim.write("s.toml", SWEEP.replace("fails_at", "fails_a")), ranks=2)
    assert text.count("s.toml:6: error: the model has no param 'fails_a'") == 1
    assert not (absim.folder / "s.sweep").exists()


def test_repartitioning_moves_agents_and_places_and_changes_no_bit(absim):
    model = absim.model("""
        place Cell { float warmth; }
        agent Bee { position float2 pos; float buzz; }
        environment { grid: float2(16, 96) }
        step swarm(Bee in -> out) {
          out.pos.y *= in.pos.y > 12 ? 0.5 : 1;
          for (Bee b : near(in, 3.0)) out.buzz = sin(out.buzz + b.buzz + place_at(b).warmth);
        }
        step warm(Cell in -> out) { for (Bee bee : on(in)) out.warmth += bee.buzz; }
        Bee hatch(int i) { return Bee { pos: random(environment.max), buzz: 1 }; }
        void main() { create(4000, hatch); simulate(150) { swarm, warm } }
    """)
    fixed = absim.run(model, "--set", "balance.threshold=0", ranks=3)
    balanced = absim.run(model, ranks=3)
    assert_same_bits(fixed.data, balanced.data)
    # On the fixed partition two ranks have no bees at all, which no clock can overlook.
    assert fixed.per_rank["repartitions"].max() == 0 < balanced.per_rank["repartitions"].min()


def test_in_the_steady_state_a_step_takes_one_collective_and_talks_only_to_neighbours(absim):
    args = scenario("circle"), "-P", "num_agents=4000", "--set", "balance.threshold=0"
    short, long = (absim.run(*args, "--steps", steps, ranks=12).per_rank for steps in (20, 60))
    # Finding a new neighbour costs three more.
    reruns = long["reruns"] - short["reruns"]
    assert (long["collectives"] - short["collectives"] == 40 + 3 * reruns).all() and reruns[0] < 5
    assert ((long["messages_sent"] - short["messages_sent"]) / 40).mean() < 6


@needs_root
def test_the_batch_scripts_under_a_real_slurm(absim):
    absim.write("s.toml", SWEEP.replace("5, 99", "").replace("-1,", "-1"))
    long = f"{VILLAGE} --steps 6000 --set output.every=2000"
    script = absim.write(
        "jobs",
        f"""
        slurm={ROOT}/slurm
        set -- {long} -o long.h5 --set checkpoint.every=100
        job=$(sbatch --parsable -o requeue.log $slurm/requeue.sbatch "$@")
        until ls long.h5.checkpoints/checkpoint-* >/dev/null 2>&1; do sleep 0.01; done
        scancel --signal=USR1 $job
        sbatch $slurm/cpu.sbatch {VILLAGE} -o cpu.h5
        sed /--gres/d $slurm/gpu.sbatch >gpu.sbatch  # this node has no GPU to allocate
        ABSIM_DEVICE=cpu sbatch gpu.sbatch {VILLAGE} -o gpu.h5
        sbatch --array=0-1 $slurm/sweep.sbatch s.toml
        while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done
    """,
    )
    cluster = [ROOT / "slurm" / "local_cluster.sh", "timeout", "200", "sh", "-e", script]
    absim.call(prefix=cluster, env={"ABSIM": str(BINARY)})
    log = (absim.folder / "requeue.log").read_text()
    assert "stopped by a signal" in log and "resuming from timestep" in log
    assert_same_bits(absim.run(*long.split()).data, read_results(absim.folder / "long.h5"))
    expected = absim.run(VILLAGE, *REFERENCE).data
    for name in "cpu.h5", "gpu.h5":
        assert_same_bits(expected, read_results(absim.folder / name))
    assert [row["status"] for row in index_of(absim)] == ["done", "done"]


@pytest.mark.parametrize("ranks", [4, 5])
def test_an_agent_without_a_position_finds_the_agents_of_all_ranks(absim, ranks):
    model = absim.model("""
        agent Shop { position float2 pos; }
        agent Inspector { long seen; }
        environment { max: float2(30, 1) }
        step look(Inspector in -> out) {
          for (Shop shop : near(float2(0), 20)) out.seen += 1 << id(shop);
        }
        Shop open(int i) { return Shop { pos: float2(i, 0) }; }
        Inspector hire(int i) { return Inspector { seen: 0 }; }
        void main() { create(30, open); create(300, hire); simulate(1) { look } }
    """)
    assert set(absim.run(model, ranks=ranks)["final/Inspector/seen"]) == {2**21 - 1}


def test_each_run_of_a_sweep_is_made_once(absim):
    absim.write("s.toml", f'model = "{VILLAGE}"\nsteps = 3\n[sweep]\nreplications = 5')
    text = absim.call("s.toml", *REFERENCE, ranks=3).stdout
    assert [text.count(f"run {run} of 0 to 4: done") for run in range(5)] == [1] * 5


def test_messages_and_datasets_go_in_pieces(absim):
    args = VILLAGE, "--set", "output.every=3", "--set", "checkpoint.every=4"
    whole = absim.run(*args, ranks=3)
    tiny = {"ABSIM_PIECE_BYTES": "24"}
    absim.run(*args, "--steps", 6, ranks=2, env=tiny)
    pieces = absim.run(*args, "--resume", ranks=3, env=tiny)
    assert_same_bits(whole.data, pieces.data)
    assert (pieces.per_rank["messages_sent"] >= pieces.per_rank["bytes_sent"] / 24).all()
    assert (whole.per_rank["messages_sent"] < whole.per_rank["bytes_sent"] / 24).all()
    assert "ABSIM_PIECE_BYTES must be" in absim.fails(VILLAGE, env={"ABSIM_PIECE_BYTES": "1k"})


def test_tasks_that_mpi_has_not_connected_are_refused(absim):
    env = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}
    text = absim.fails(VILLAGE, *REFERENCE, env=env)
    assert "one of 4 tasks" in text and "--mpi=pmix" in text and not os.listdir(absim.folder)
    absim.call(VILLAGE, *REFERENCE, "-o", "seed-2.h5", env=env)
    absim.call(VILLAGE, *REFERENCE, ranks=1, env=env)


@needs_root
def test_a_read_only_home_needs_no_setting(absim):
    for name in "home", "tmp":
        (absim.folder / name).mkdir()
    script = 'mount -t tmpfs -o ro none home && exec env -u XDG_CACHE_HOME -u POCL_CACHE_DIR "$@"'
    env = {"HOME": str(absim.folder / "home"), "TMPDIR": str(absim.folder / "tmp")}
    model = absim.model("void main() { simulate(1) {} }")
    result = absim.run(model, env=env, prefix=["unshare", "--mount", "sh", "-c", script, "sh"])
    assert f"compiled kernels are kept in {absim.folder}/tmp/absim-cache-0" in result.stderr


@pytest.mark.parametrize(
    "default, offered, chosen",
    [("none", "pmi2 pmix", "pmix"), ("(null)", "pmi2", "pmi2"), ("cray_shasta", "pmix", "")],
)
def test_the_cpu_script_follows_the_sites_pmi_and_counts_cores(absim, default, offered, chosen):
    programs = {
        "scontrol": f"echo 'MpiDefault      = {default}'; echo ThreadsPerCore=2",
        "srun": f'[ "$1" = --mpi=list ] && echo {offered} || echo "<$SLURM_MPI_TYPE>" "$@"',
    }
    for name, text in programs.items():
        (absim.folder / absim.write(f"bin/{name}", f"#!/bin/sh\n{text}\n")).chmod(0o755)
    env = {"PATH": f"{absim.folder}/bin:{os.environ['PATH']}"}
    env |= {"SLURMD_NODENAME": "node1", "SLURM_CPUS_ON_NODE": "16"}
    text = absim.call(prefix=["bash", ROOT / "slurm" / "cpu.sbatch"], env=env).stdout
    assert text.startswith(f"<{chosen}> --ntasks-per-node=8 --cpus-per-task=2 ")


def test_a_large_graph_is_coarsened_by_all_ranks_and_cut_between_its_communities(absim):
    people, size = 60_000, 500
    random = np.random.default_rng(1)
    first = random.integers(people, size=300_000)
    is_local = random.random(len(first)) < 0.95
    second = np.where(
        is_local,
        first // size * size + random.integers(size, size=len(first)),
        random.integers(people, size=len(first)),
    )
    ids = random.permutation(people)  # so that consecutive vertices have nothing in common
    np.savetxt(absim.folder / "edges.txt", np.column_stack([ids[first], ids[second]]), "%d")
    args = scenario("epidemic"), "--set", "inputs.graph=edges.txt", "--steps", 10
    shared = absim.run(*args, "--set", "balance.threshold=0", ranks=3)
    assert_same_bits(absim.run(*args).data, shared.data)
    # Dealing out whole communities at random would cut two thirds of the edges between them.
    assert shared.per_rank["edge_cut"][0] < 1.1 * (2 / 3) * (~is_local).sum()
    assert max(shared.per_rank["rows_owned"]) < 1.05 * people / 3
