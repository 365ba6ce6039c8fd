"""Runs absim and reads its own timings from the result file."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import h5py

ROOT = Path(__file__).resolve().parents[1]
BINARY = ROOT / "build" / "absim"
ONE_CORE = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]


@dataclass
class Run:
    seconds: float
    agent_steps: int
    per_rank: dict[str, list[float]]
    setup_seconds: float

    @property
    def nanoseconds(self) -> float:
        """For each agent-step."""
        return 1e9 * self.seconds / self.agent_steps


def scenario(name: str) -> Path:
    return ROOT / "scenarios" / name / "scenario.toml"


def absim(*args: object, ranks: int = 1, env: dict[str, str] | None = None) -> Run:
    """One rank on one core, or several ranks on a core each while there are cores.

    With no ranks, absim runs by itself and has all cores.
    """
    launcher = ONE_CORE if ranks == 1 else ["mpirun", "--oversubscribe", "-np", str(ranks)]
    options = [*map(str, args), "-o", "run.h5", "--overwrite", "-q"]
    command = [*(launcher if ranks else []), str(BINARY), *options]
    subprocess.run(command, check=True, env=os.environ | (env or {}))
    with h5py.File("run.h5") as file:
        run = file["run"]
        figures = {name: values[()].tolist() for name, values in run["per_rank"].items()}
        return Run(
            run.attrs["simulate_seconds"],
            run.attrs["agent_steps"],
            figures,
            run.attrs["setup_seconds"],
        )


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(rounds: int, *contenders: Callable[[], float]) -> list[float]:
    """The least result of each. They take turns, so that a busy spell slows them alike."""
    results = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(column) for column in zip(*results, strict=True)]


def against_best(rounds: int, ours: Callable[[], float], *others: Callable[[], float]) -> str:
    """The times, and turn by turn the ratio to whichever of the others is best overall."""
    own, *rest = zip(*([run() for run in (ours, *others)] for _ in range(rounds)), strict=True)
    best = min(rest, key=statistics.median)
    ratios = sorted(a / b for a, b in zip(own, best, strict=True))
    times = ", ".join(f"{statistics.median(each):.2f}" for each in (own, *rest))
    middle = statistics.median(ratios)
    return f"{times} s: {middle:.2f} of the best, from {ratios[0]:.2f} to {ratios[-1]:.2f}"


def built_peer(name: str, *flags: str) -> Path:
    source = ROOT / "benchmarks" / "programs" / f"{name}.cpp"
    options = "-std=c++20", "-O3", "-march=native", "-fopenmp", *flags
    subprocess.run(["g++", *options, source, "-o", name], check=True)
    return Path(name).resolve()


def figures_of(*command: object) -> list[float]:
    """The numbers that a program prints."""
    return [float(word) for word in subprocess.check_output([*map(str, command)]).split()]


def compare(
    title: str, ours: Callable[[], float], theirs: Callable[[], float], target: float
) -> None:
    """Both give the seconds of their simulating. They take turns, and each turn gives a ratio."""

    def times(run: Callable[[], float]) -> tuple[float, float]:
        start = time.perf_counter()
        return run(), time.perf_counter() - start

    turns = [(times(ours), times(theirs)) for _ in range(3)]
    print(f"{title} (target: {target})")
    for part, name in enumerate(("simulating", "the whole process")):
        pairs = [(own[part], peer[part]) for own, peer in turns]
        least, middle, most = sorted(peer / own for own, peer in pairs)
        own, peer = map(min, zip(*pairs, strict=True))
        ratios = f"{middle:.3g} times as fast, from {least:.3g} to {most:.3g}"
        print(f"  {name}: {own:.3f} and {peer:.3f} s, {ratios}")
