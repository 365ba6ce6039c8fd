"""From one core to two, and what a rank does and sends as the ranks become many."""

import math
from collections.abc import Callable
from functools import partial

from measure import ROOT, absim, best_of, scenario

# About a million agents and places each: the timesteps, and the params.
MILLION = {
    "ants": (100, "size=1000", "num_ants=160000"),
    "boids": (30, "num_agents=1000000"),
    "circle": (30, "num_agents=1000000"),
    "epidemic": (150, "people=1000000"),
    "forest_fire": (100, "size=1000"),
    "heat2d": (2000, "size=1024"),
    "highway": (15, "vehicles=1000000"),
    "life": (10000, "size=1024"),
    "market": (8, "workers=1000000"),
    "outbreak": (60, "people=1000000"),
    "pandemic": (60, "people=1000000"),
    "phold": (3, "places=1000000"),
    "predator_prey": (50, "size=1000"),
    "social_net": (15, "people=1000000"),
    "sugarscape": (50, "size=1000"),
    "wealth": (100, "people=1000000"),
}


def seconds(*args: object, ranks: int) -> float:
    return absim(*args, "--set", "output.every=0", ranks=ranks).seconds


def two_cores() -> None:
    print("about a million agents: seconds on one core, and the efficiency on two (target: 85%)")
    for name, (steps, *params) in MILLION.items():
        args = scenario(name), "--steps", steps, *(f"-P{param}" for param in params)
        one, two, threads = best_of(2, *(partial(seconds, *args, ranks=n) for n in (1, 2, 0)))
        print(f"  {name}: {one:.2f}; ranks {one / two / 2:.0%}, threads {one / threads / 2:.0%}")


def small_models() -> None:
    print("as shipped and without mpirun: the time against that on one core (target: 1.1)")
    for folder in sorted((ROOT / "scenarios").iterdir()):
        one, threads = best_of(
            5, *(partial(seconds, scenario(folder.name), ranks=n) for n in (1, 0))
        )
        print(f"  {folder.name}: {threads / one:.2f} of {one:.3f} s")


def side(agents: int) -> str:
    return f"size={math.isqrt(agents)}"


# How each model gets a number of agents.
SIZES: dict[str, Callable[[int], str]] = {
    "boids": "num_agents={}".format,
    "epidemic": "people={}".format,
    "predator_prey": side,
    "wealth": "people={}".format,
    "phold": "places={}".format,
    "heat2d": side,
}


def counts_of(name: str, share: int, ranks: int) -> dict[str, float]:
    """The difference of two runs leaves out the first timesteps, in which halos grow."""
    args = scenario(name), "-P", SIZES[name](share * ranks), "--set", "balance.threshold=0"
    first, last = (1, 2) if name == "phold" else (10, 20)
    short, long = (
        absim(*args, "--set", "output.every=0", "--steps", n, ranks=ranks).per_rank
        for n in (first, last)
    )
    counts = {key: max(long[key]) for key in ("rows_owned", "rows_held", "peak_memory_bytes")}
    for key in "bytes_sent", "messages_sent", "collectives":
        counts[key] = max(b - a for a, b in zip(short[key], long[key], strict=True)) / (
            last - first
        )
    return counts


def many_ranks() -> None:
    share = 16384
    print(f"{share:,} agents for each rank. The most of any rank; what is sent, for each timestep:")
    for name in SIZES:
        for ranks in 2, 8, 32, 64:
            counts = counts_of(name, share, ranks)
            text = ", ".join(f"{key} {count:,.0f}" for key, count in counts.items())
            print(f"  {name} on {ranks}: {text}", flush=True)
