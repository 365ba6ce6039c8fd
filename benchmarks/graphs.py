"""Models on graphs: stepping, partitioning and reading them."""

import subprocess

import numpy as np
from measure import BINARY, absim, best_of, built_peer, compare, figures_of, scenario, timed

EPIDEMIC = scenario("epidemic")


def epidemic() -> None:
    people, steps = 2_000_000, 150
    args = EPIDEMIC, "-P", f"people={people}", "--steps", steps
    peer = built_peer("epidemic")
    compare(
        "epidemic on one core, a plain loop",
        lambda: absim(*args).seconds,
        lambda: figures_of(peer, people, steps)[0],
        1,
    )

    def whole_seconds(ranks: int) -> float:
        return timed(lambda: absim(*args, ranks=ranks))

    one, two = best_of(3, lambda: whole_seconds(1), lambda: whole_seconds(2))
    print(f"the whole process: {one:.1f} s on one rank, {two:.1f} s on two")
    print(f"  {one / two:.2f} times as fast (target: 1.3)")


def edge_list() -> None:
    for edges in 2_000_000, 20_000_000:
        ends = np.random.default_rng(1).integers(edges // 5, size=(edges, 2))
        with open("edges.txt", "w") as file:
            for piece in np.array_split(ends, 100):
                file.writelines(f"{a} {b}\n" for a, b in piece.tolist())
            size = file.tell()

        def seconds() -> float:
            command = [BINARY, "check", EPIDEMIC, "--set", "inputs.graph=edges.txt", "-q"]
            return timed(lambda: subprocess.run([*map(str, command)], check=True))

        (best,) = best_of(3, seconds)
        print(f"{edges:,} random edges from text: {best:.2f} s, {size / best / 1e6:.0f} MB/s")
