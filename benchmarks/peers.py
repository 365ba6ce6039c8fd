"""absim on two ranks beside other programs, on the same work."""

import os
import re
import subprocess
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from measure import ROOT, absim, best_of, built_peer, compare, figures_of, scenario, timed
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

CIRCLE = scenario("circle")
TWO_RANKS = "mpirun", "-np", "2"


def final(*members: str) -> Numbers:
    with h5py.File("run.h5") as file:
        return np.hstack([file[f"final/{member}"][()] for member in members])


def assert_alike(ours: Numbers, theirs: Numbers, tolerance: float) -> None:
    """The peers keep their agents in another order."""
    assert np.abs(np.sort(ours, axis=0) - np.sort(theirs, axis=0)).max() < tolerance


def beside_cell_list(
    title: str, model: Path, agents: int, width: float, members: list[str], target: float
) -> None:
    steps = 50
    args = model, "-P", f"num_agents={agents}", "--steps"
    absim(*args, 0, ranks=2)
    final(*members).tofile("in.bin")
    flags = f"-DDIMENSIONS={final(members[0]).shape[1]}", f"-DBOIDS={len(members) - 1}"
    peer = built_peer("cell_list", *flags), agents, width
    absim(*args, 3, ranks=2)
    figures_of(*peer, 3)
    assert_alike(final(*members), np.fromfile("out.bin").reshape(agents, -1), 1e-9)
    compare(
        title,
        lambda: absim(*args, steps, ranks=2).seconds,
        lambda: figures_of(*peer, steps)[0],
        target,
    )


def cell_list() -> None:
    agents = 65536
    beside_cell_list("circle, OpenMP", CIRCLE, agents, (agents / 0.05) ** 0.5, ["Point/pos"], 4)
    flat = CIRCLE.with_name("model.abl").read_text()
    solid = flat.replace("float2", "float3").replace("sqrt(num_agents / density)", "256")
    Path("solid.abl").write_text(solid)
    beside_cell_list("circle in 3D, OpenMP", Path("solid.abl"), agents, 256, ["Point/pos"], 4)
    members = ["Boid/pos", "Boid/velocity"]
    beside_cell_list("boids, OpenMP", scenario("boids"), agents, (agents / 0.1) ** 0.5, members, 2)


# Velocity Verlet moves an atom by half its force in the first step, which checks the force. With
# the drag its later motion is like that of `circle`, though not the same.
LAMMPS_INPUT = """
dimension 2
boundary m m p
read_data atoms.data
mass 1 1
pair_style table linear 2000
pair_coeff 1 1 force.table CIRCLE 10
neighbor {skin} bin
neigh_modify every 1 delay 0 check yes one 20000 page 400000
fix move all nve
fix drag all viscous 1
timestep 1
run {steps}
write_dump all custom atoms.dump x y modify sort id header no format float %.12g
"""


def beside_lammps(agents: int, steps: int) -> None:
    skins = 2, 4, 6, 8, 10, 12
    args = CIRCLE, "-P", f"num_agents={agents}", "--steps"
    absim(*args, 0, ranks=2)
    start, width = final("Point/pos"), (agents / 0.05) ** 0.5
    box = f"0 {width} xlo xhi\n0 {width} ylo yhi\n-1 1 zlo zhi"
    head = f"\n{agents} atoms\n1 atom types\n{box}\n\nAtoms\n"
    rows = np.column_stack([np.arange(1, agents + 1), np.ones(agents), start, np.zeros(agents)])
    np.savetxt("atoms.data", rows, "%d %d %.15g %.15g %g", header=head, comments="")
    d = np.sqrt(np.linspace(1e-24, 100, 2000))
    table = np.column_stack(
        [np.arange(1, 2001), d, 0 * d, np.where(d <= 5, 0.05 * d, -0.01 * (10 - d))]
    )
    np.savetxt(
        "force.table",
        table,
        "%d %.15g %g %.15g",
        header="CIRCLE\nN 2000 RSQ 1e-12 10\n",
        comments="",
    )

    def seconds(skin: int, count: int = steps) -> float:
        script = LAMMPS_INPUT.format(skin=skin, steps=count)
        Path("in.lammps").write_text(script)
        text = subprocess.check_output([*TWO_RANKS, "lmp", "-in", "in.lammps"], text=True)
        return float(re.findall(r"Loop time of ([\d.e-]+)", text)[0])

    seconds(skins[0], 1)
    absim(*args, 1, ranks=2)
    theirs = (2 * np.loadtxt("atoms.dump") - start).clip(0, width)
    # The table smears the jump of the force at a distance of 5.
    assert np.quantile(np.abs(theirs - final("Point/pos")), 0.95) < 1e-3
    _, skin = min(zip(best_of(3, *(partial(seconds, s) for s in skins)), skins, strict=True))
    title = f"circle, {agents:,} agents, LAMMPS with skin {skin}"
    compare(title, lambda: absim(*args, steps, ranks=2).seconds, lambda: seconds(skin), 4)


def lammps() -> None:
    beside_lammps(65536, 100)
    beside_lammps(1_000_000, 20)


def life() -> None:
    """Golly is timed on an open plane, where it is fastest, and checked on absim's torus."""
    side, generations = 2048, 250
    args = scenario("life"), "-P", f"size={side}", "--steps"
    absim(*args, 0, ranks=2)
    board = final("Cell/alive").reshape(side, side).tolist()
    rows = "$\n".join("".join("bo"[cell] for cell in row) for row in board)
    head = f"#CXRLE Pos={-side // 2},{-side // 2}\nx = {side}, y = {side}, rule = B3/S23"
    Path("plane.rle").write_text(f"{head}\n{rows}!\n")
    Path("torus.rle").write_text(f"{head}:T{side},{side}\n{rows}!\n")

    def golly(*options: object) -> str:
        command = ["bgolly", "-a", "QuickLife", *map(str, options)]
        return subprocess.check_output(command, text=True)

    def seconds(count: int) -> float:
        return timed(lambda: golly("-q", "-q", "-m", count, "plane.rle"))

    absim(*args, 20, ranks=2)
    assert golly("-m", 20, "-i", 20, "torus.rle").split()[-1] == f"{final('Cell/alive').sum():,}"
    loading = min(seconds(0) for _ in range(3))
    compare(
        "life, Golly's QuickLife",
        lambda: absim(*args, generations, ranks=2).seconds,
        lambda: seconds(generations) - loading,
        4,
    )


def life_of_agents() -> None:
    options = "-P", "size=2048", "--steps", 1000
    compare(
        "life as agents, life on a grid",
        lambda: absim(ROOT / "benchmarks" / "life_of_agents.abl", *options, ranks=2).seconds,
        lambda: absim(scenario("life"), *options, ranks=2).seconds,
        0.2,
    )


def heat() -> None:
    size, steps = 4096, 40
    peer = built_peer("copy")
    compare(
        "heat2d, a copy loop",
        lambda: absim(scenario("heat2d"), "-P", f"size={size}", "--steps", steps, ranks=2).seconds,
        lambda: figures_of(peer, size * size, steps)[0],
        2,
    )


def social_net() -> None:
    if "ABSIM_TEST_DATA" not in os.environ:
        print("social_net is skipped: ABSIM_TEST_DATA does not name a folder of public data")
        return
    import igraph

    path = Path(os.environ["ABSIM_TEST_DATA"]) / "graphs" / "Email-Enron.txt"
    graph = igraph.Graph(np.loadtxt(path, dtype=int).tolist()).simplify()
    counts: list[int] = []

    def search() -> None:
        counts[:] = graph.neighborhood_size(order=3, mindist=3)

    args = scenario("social_net"), "--set", f"inputs.graph={path}", "-P", "degree=3"
    compare("social_net, igraph", lambda: absim(*args, ranks=2).seconds, lambda: timed(search), 2)
    assert final("Person/friends").tolist() == counts


def hundred_million() -> None:
    small, large = (
        absim(CIRCLE, "-P", f"num_agents={n}", "--steps", 5, ranks=2) for n in (10**6, 10**8)
    )
    memory = sum(large.per_rank["peak_memory_bytes"]) / 1e9
    print(f"circle, 100 million agents: {memory:.1f} GB (target: 12)")
    print(
        f"  {large.nanoseconds / small.nanoseconds:.2f} times the cost at 1 million (target: 1.5)"
    )
