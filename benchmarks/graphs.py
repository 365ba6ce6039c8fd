"""Models on graphs: stepping, partitioning and reading them."""

import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import numpy.typing as npt
from measure import (
    BINARY,
    ONE_CORE,
    absim,
    best_of,
    built_peer,
    compare,
    figures_of,
    scenario,
    timed,
)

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

    def under_mpirun(ranks: int) -> float:
        command = ["mpirun", "-np", ranks, BINARY, *args, "-q", "-o", "run.h5", "--overwrite"]
        return timed(lambda: subprocess.run([*map(str, command)], check=True))

    alone, one, two = best_of(
        4, lambda: timed(lambda: absim(*args)), lambda: under_mpirun(1), lambda: under_mpirun(2)
    )
    print(f"the whole process: {one:.2f} s on one rank, {two:.2f} s on two")
    print(f"  {one / two:.2f} times as fast (target: 1.3)")
    print(f"  one rank without mpirun: {alone:.2f} s; two are {alone / two:.2f} times as fast")


def peaks(*args: object, ranks: int) -> list[float]:
    """Each rank's memory in MB."""
    return [peak / 1e6 for peak in absim(*args, ranks=ranks).per_rank["peak_memory_bytes"]]


def graph_memory() -> None:
    def beyond_empty(ranks: int) -> float:
        absim(EPIDEMIC, "--steps", 1, ranks=ranks)  # so that no measured run compiles
        empty, full = (
            max(peaks(EPIDEMIC, "-P", f"people={people}", "--steps", 20, ranks=ranks))
            for people in (100, 4_000_000)
        )
        return full - empty

    one, eight = beyond_empty(1), beyond_empty(8)
    print(
        f"epidemic, 4 million people: {one:.0f} MB on one rank, {eight:.0f} MB on the largest of 8"
    )
    print(f"  that is {eight / one:.0%} (target: 30%)")


def fifty_million() -> None:
    run = absim(EPIDEMIC, "-P", "people=50000000", "--steps", 10, ranks=4)
    memory = sum(run.per_rank["peak_memory_bytes"]) / 1e9
    print(f"50 million vertices and 250 million edges on 4 ranks: {memory:.1f} GB (target: 16)")
    print(f"  {run.setup_seconds:.1f} s to set up, {run.seconds:.1f} s for 10 timesteps")


def write_edges(ends: npt.NDArray[np.int64]) -> float:
    """Returns the file's MB."""
    with open("edges.txt", "w") as file:
        for piece in np.array_split(ends, 100):
            file.writelines(f"{a} {b}\n" for a, b in piece.tolist())
        return file.tell() / 1e6


def seconds_to_check(path: str) -> float:
    command = [*ONE_CORE, BINARY, "check", EPIDEMIC, "--set", f"inputs.graph={path}", "-q"]
    return best_of(3, lambda: timed(lambda: subprocess.run([*map(str, command)], check=True)))[0]


def edge_list() -> None:
    args = EPIDEMIC, "--set", "inputs.graph=edges.txt", "--steps", 1
    empty = {ranks: sum(peaks(EPIDEMIC, "-P", "people=100", ranks=ranks)) for ranks in (1, 4)}
    for edges in 2_000_000, 20_000_000:
        size = write_edges(np.random.default_rng(1).integers(edges // 5, size=(edges, 2)))
        print(f"{edges:,} random edges:")
        for ranks in 1, 4:
            run = min((absim(*args, ranks=ranks) for _ in range(2)), key=lambda r: r.setup_seconds)
            memory = sum(run.per_rank["peak_memory_bytes"]) / 1e6 - empty[ranks]
            print(f"  {ranks} ranks: {run.setup_seconds:.2f} s to set up, {memory:.0f} MB in all")
        print(f"  text to a finished graph: {size / seconds_to_check('edges.txt'):.0f} MB/s")
        absim(*args, "--set", "output.graph=graph.h5")
        size, seconds = Path("graph.h5").stat().st_size / 1e6, seconds_to_check("graph.h5")
        print(f"  from HDF5 in the page cache: {seconds:.2f} s, {size / seconds:.0f} MB/s")


def metis_cut(path: str, parts: int) -> tuple[int, float]:
    """The edges that gpmetis cuts of a graph that absim has saved, and its seconds."""
    with h5py.File(path) as file, open("g.metis", "w") as text:
        starts, targets = file["graph/indptr"][()], file["graph/indices"][()] + 1
        text.write(f"{len(starts) - 1} {len(targets) // 2}\n")
        for row in np.split(targets, starts[1:-1]):
            text.write(" ".join(map(str, row.tolist())) + "\n")
    said = subprocess.check_output(["gpmetis", "g.metis", str(parts)], text=True)
    (cut,), (seconds,) = (
        re.findall(rf"{key}:\s+([\d.]+)", said) for key in ("cut", "Partitioning")
    )
    return int(cut), float(seconds)


def partition() -> None:
    side, parts = 1000, 4
    cells = np.random.default_rng(1).permutation(side * side).reshape(side, side)
    pairs = (cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])
    write_edges(np.concatenate([np.stack(pair, -1).reshape(-1, 2) for pair in pairs]))
    print(f"a million vertices in {parts} parts (target: a cut within 1.25 times that of METIS)")
    for graph in "small_world(1000000, 10, 0.05)", "scale_free(1000000, 10)", "input":
        model = f"place P {{}} environment {{ graph: {graph} }} void main() {{ simulate(0) {{}} }}"
        Path("m.abl").write_text(model)
        args = ["m.abl", *(["--set", "inputs.graph=edges.txt"] if graph == "input" else [])]
        absim(*args, "--set", "output.graph=graph.h5")
        run = absim(*args, ranks=parts)
        cut, seconds = metis_cut("graph.h5", parts)
        print(
            f"  {'a shuffled mesh' if graph == 'input' else graph}: "
            f"{run.per_rank['edge_cut'][0] / cut:.2f} times its cut; "
            f"all set-up {run.setup_seconds:.1f} s, METIS alone {seconds:.1f} s"
        )
