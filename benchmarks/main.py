"""Measures absim against its targets. docs/performance.md has the current figures."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
from events import leader, phold
from experiments import python_step, thousand_runs
from graphs import edge_list, epidemic, fifty_million, graph_memory, partition
from grids import grids
from growth import growth
from interaction import pandemic, random_partner, wealth
from measure import BINARY, ONE_CORE, ROOT, absim, against_best, best_of, compare, scenario
from peers import (
    cell_list,
    heat,
    hundred_million,
    lammps,
    life,
    life_of_agents,
    social_net,
)
from roads import acosta, large_city, street_grid
from scaling import many_ranks, small_models, two_cores
from starting import first_start, second_start, sweep

CIRCLE = scenario("circle")


def shapes() -> None:
    cpu, gpu = best_of(
        5,
        lambda: absim(CIRCLE, "--shape", "cpu").nanoseconds,
        lambda: absim(CIRCLE, "--shape", "gpu").nanoseconds,
    )
    print(f"circle, 65,536 agents: cpu shape {cpu:.0f} ns per agent-step, gpu shape {gpu:.0f}")
    print(f"  cpu is {gpu / cpu:.2f} times as fast (target: 3)")


def size() -> None:
    peaks = []

    def nanoseconds(agents: int) -> float:
        run = absim(CIRCLE, "-P", f"num_agents={agents}", "--steps", 10)
        peaks.append(run.per_rank["peak_memory_bytes"][0] / agents)
        return run.nanoseconds

    small, large = best_of(2, lambda: nanoseconds(10**6), lambda: nanoseconds(10**7))
    print(
        f"circle, 10 steps: {small:.0f} ns per agent-step at 1 million, {large:.0f} at 10 million"
    )
    print(f"  the time per agent grows by {large / small - 1:.0%} (target: under 30%)")
    print(f"  the whole process peaks at {peaks[-1]:.0f} bytes per agent (target: 120)")


def births() -> None:
    """circle as it is, and in a model where another step function adds and removes."""
    plain = CIRCLE.with_name("model.abl").read_text()
    extra = "agent Mayfly {} step live(Mayfly in -> out) { add(in); removeCurrent(); }"
    busy = plain.replace("simulate(100) { move }", "add(Mayfly {}); simulate(100) { move, live }")
    Path("busy.abl").write_text(busy + extra)
    without, beside = best_of(
        5, lambda: absim(CIRCLE).nanoseconds, lambda: absim("busy.abl").nanoseconds
    )
    print(
        f"circle: {without:.0f} ns per agent-step, {beside:.0f} beside a type that is born and dies"
    )
    print(f"  the ratio is {beside / without:.2f} (target: 1)")


def efficiency() -> None:
    args = CIRCLE, "-P", "num_agents=1000000", "--steps", 50
    half = [
        str(BINARY),
        str(CIRCLE),
        "-P",
        "num_agents=500000",
        "--steps",
        "50",
        "-q",
        "--overwrite",
    ]

    def apart() -> float:
        """Two runs of half the size at once, which is the most that this machine can give."""
        cores = sorted(os.sched_getaffinity(0))[:2]
        for run in [
            subprocess.Popen(["taskset", "-c", str(i), *half, "-o", f"{i}.h5"]) for i in cores
        ]:
            run.wait()
        return max(float(h5py.File(f"{i}.h5")["run"].attrs["simulate_seconds"]) for i in cores)

    one, two, ideal = best_of(
        4, lambda: absim(*args).seconds, lambda: absim(*args, ranks=2).seconds, apart
    )
    print(f"circle, 1 million agents, 50 steps: {one:.2f} s on one rank, {two:.2f} s on two")
    print(f"  the efficiency is {one / two / 2:.0%} (target: 85%)")
    print(f"  two unconnected halves reach {one / ideal / 2:.0%}")


def balance() -> None:
    model = ROOT / "benchmarks" / "gathering.abl"
    fixed, moving = best_of(
        2,
        lambda: absim(model, "--set", "balance.threshold=0", ranks=2).seconds,
        lambda: absim(model, ranks=2).seconds,
    )
    print(f"a gathering crowd, two ranks: {fixed:.1f} s fixed, {moving:.1f} s rebalanced")
    print(f"  rebalancing is {fixed / moving:.2f} times as fast (target: 1.5)")


def flat() -> None:
    share, cores = 500_000, len(os.sched_getaffinity(0))
    print(f"circle, {share:,} agents per rank, 2 steps and output; for the worst rank:")
    for ranks in 2, 4, 8, 16:
        run = absim(CIRCLE, "-P", f"num_agents={share * ranks}", "--steps", 2, ranks=ranks)
        memory = max(run.per_rank["peak_memory_bytes"]) / 1e6
        setup = run.setup_seconds * min(cores / ranks, 1)
        print(f"  {ranks:2} ranks: {memory:.0f} MB, {setup:.2f} s of a core to set up")


def specialised() -> None:
    def seconds(name: str, steps: int, when: str) -> float:
        options = "--set", f"dispatch.specialise={when}", "--set", "output.every=0"
        return absim(scenario(name), "--steps", steps, *options).seconds

    for name, steps in ("circle", 40), ("heat2d", 10000), ("ants", 1000), ("traffic", 4000):
        general, folded = best_of(
            5, partial(seconds, name, steps, "never"), partial(seconds, name, steps, "always")
        )
        print(f"{name}: specialised kernels are {general / folded:.2f} times as fast")


TWO_DEVICES = {"POCL_DEVICES": "basic pthread"}


def online() -> None:
    """The choice is between one thread and all of them."""
    for name, size in (
        ("circle", "num_agents=16384"),
        ("crowd", "num_agents=400"),
        ("ants", "size=96"),
    ):

        def seconds(*options: str, name: str = name, size: str = size) -> float:
            args = scenario(name), "-P", size, "--steps", 1000, *options
            return absim(*args, ranks=0, env=TWO_DEVICES).seconds

        by_hand = [partial(seconds, "--set", f"dispatch.device={i}") for i in (0, 1)]
        print(
            f"{name}, online and each device: {against_best(15, seconds, *by_hand)} (target: 1.05)"
        )


def coexecution() -> None:
    model = ROOT / "benchmarks" / "two_flocks.abl"
    single = TWO_DEVICES | {"POCL_MAX_PTHREAD_COUNT": "1"}
    compare(
        "two independent steps on two devices of one core, on one",
        lambda: absim(model, ranks=0, env=single).seconds,
        lambda: absim(model, "--set", "dispatch.device=0", ranks=0, env=single).seconds,
        1.5,
    )


def crowd() -> None:
    """The whole run counts, with its first guess and its profiling."""
    single = TWO_DEVICES | {"POCL_MAX_PTHREAD_COUNT": "1"}
    args = scenario("crowd"), "-P", "num_agents=65536", "--steps", 300, "--set", "output.every=0"
    compare(
        "crowd of 65,536 on two devices of one core, on one",
        lambda: absim(*args, "--set", "dispatch.remember=false", ranks=0, env=single).seconds,
        lambda: absim(*args, "--set", "dispatch.device=0", ranks=0, env=single).seconds,
        1.4,
    )


def crowding() -> None:
    model = ROOT / "benchmarks" / "crowding.abl"
    for spread in 1000, 30, 1, 0:
        run = absim(model, "-P", f"spread={spread}")
        each = 1e9 * run.per_rank["index_seconds"][0] / run.agent_steps
        print(f"sorting 1,000,000 agents within {spread} of a corner: {each:.0f} ns each")


BENCHMARKS: list[Callable[[], None]] = [
    shapes,
    size,
    births,
    efficiency,
    balance,
    two_cores,
    small_models,
    many_ranks,
    flat,
    online,
    coexecution,
    crowd,
    crowding,
    acosta,
    street_grid,
    large_city,
    phold,
    leader,
    cell_list,
    lammps,
    life,
    life_of_agents,
    heat,
    grids,
    social_net,
    epidemic,
    graph_memory,
    fifty_million,
    edge_list,
    partition,
    wealth,
    pandemic,
    random_partner,
    first_start,
    second_start,
    sweep,
    thousand_runs,
    python_step,
    specialised,
    hundred_million,
    growth,
]


def main(names: list[str]) -> None:
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if not set(names) <= known.keys():
        sys.exit(f"the benchmarks are {', '.join(known)}")
    subprocess.run([*ONE_CORE, BINARY, "devices"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in names or known:
            known[name]()
            sys.stdout.flush()


if __name__ == "__main__":
    main(sys.argv[1:])
