"""Agents on grids, beside a plain C++ program of each model."""

from functools import partial

import h5py
from measure import ONE_CORE, absim, built_peer, compare, figures_of, scenario


def beside_plain_program(name: str, steps: int, outcome: str, **params: int) -> None:
    """The two have other random numbers, so their outcomes agree only roughly."""
    options = [word for key, value in params.items() for word in ("-P", f"{key}={value}")]
    ours = partial(absim, scenario(name), *options, "--steps", steps, "--set", "output.every=0")
    theirs = partial(figures_of, *ONE_CORE, built_peer(name), steps, *params.values())
    compare(f"{name} on one core, plain C++", lambda: ours().seconds, lambda: theirs()[0], 1)
    with h5py.File("run.h5") as run:
        own = len(run[outcome]) if outcome.endswith("_id") else run[outcome][()].sum()
    assert abs(own / theirs()[1] - 1) < 0.05, (own, theirs())


def grids() -> None:
    beside_plain_program("predator_prey", 50, "final/Sheep/_id", size=1000)
    beside_plain_program("sugarscape", 50, "final/Citizen/_id", size=1000)
    beside_plain_program("ants", 100, "final/Ground/to_nest", size=1000, num_ants=160_000)
