"""The traffic scenario beside SUMO, on the same files. Both are timed as whole processes."""

import os
import random
import re
import subprocess
import time
from pathlib import Path

import h5py
from measure import ONE_CORE, absim, timed

# The options of SUMO and of absim.
DEFAULT_MODEL = "", "-P krauss=true -P dt=1"
IDM = "--carfollow.model IDM --step-length 0.25", ""


def configure(**options: object) -> None:
    lines = [f'<{name.replace("_", "-")} value="{value}"/>' for name, value in options.items()]
    Path("run.sumocfg").write_text(f"<configuration>{''.join(lines)}</configuration>")


def beside_sumo(title: str, model: tuple[str, str]) -> None:
    usual = "sumo -c run.sumocfg -X never --duration-log.statistics --no-step-log -W -l sumo.log"
    command = [*ONE_CORE, *usual.split(), *model[0].split()]
    theirs = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    their_trip = float(re.findall(r"Duration: ([\d.]+)", Path("sumo.log").read_text())[-1])
    absim("run.sumocfg", *model[1].split(), "--steps", 10)  # compiles the kernels
    ours = timed(lambda: absim("run.sumocfg", *model[1].split()))
    with h5py.File("run.h5") as file:
        trip = (file["records/trip/arrival"][()] - file["records/trip/depart"][()]).mean()
    print(
        f"  {title}: {ours:.1f} and {theirs:.1f} s, {theirs / ours:.1f} times as fast; "
        f"mean trip {trip:.0f} s against {their_trip:.0f} s"
    )


def acosta() -> None:
    if "ABSIM_TEST_DATA" not in os.environ:
        print("Acosta is skipped: ABSIM_TEST_DATA does not name a folder of public data")
        return
    city = Path(os.environ["ABSIM_TEST_DATA"]) / "sumo" / "bologna-acosta"
    configure(
        net_file=city / "acosta_buslanes.net.xml",
        route_files=city / "acosta.rou.xml",
        additional_files=f"{city}/acosta_vtypes.add.xml,{city}/acosta_tls.add.xml",
    )
    print("Bologna Acosta (target: 10 times as fast with SUMO's default model)")
    beside_sumo("Krauss, 1 s", DEFAULT_MODEL)
    beside_sumo("IDM, 0.25 s", IDM)


def make_grid(size: int, trips: int, rate: float, seconds: int, furthest: int) -> None:
    """Each route is a random one of the shortest between two junctions."""
    generate = f"netgenerate --grid --grid.number {size} --grid.length 200 -L 2 -o grid.net.xml"
    subprocess.run(generate.split(), check=True, capture_output=True)

    def name(x: int, y: int) -> str:
        return f"{chr(65 + x // 26)}{chr(65 + x % 26)}{y}"

    def near(at: int) -> int:
        return dice.choice([to for to in range(size) if 0 < abs(to - at) <= furthest])

    dice, lines = random.Random(1), []
    for trip in range(trips):
        x, y = dice.randrange(size), dice.randrange(size)
        east, north = near(x) - x, near(y) - y
        moves = [(east // abs(east), 0)] * abs(east) + [(0, north // abs(north))] * abs(north)
        dice.shuffle(moves)
        edges = []
        for dx, dy in moves:
            edges.append(name(x, y) + name(x + dx, y + dy))
            x, y = x + dx, y + dy
        route = f'<route edges="{" ".join(edges)}"/>'
        start = f'depart="{trip / rate:.2f}" departLane="best" departPos="random"'
        lines.append(f'<vehicle id="{trip}" {start}>{route}</vehicle>')
    Path("grid.rou.xml").write_text("<routes>\n" + "\n".join(lines) + "\n</routes>\n")
    configure(net_file="grid.net.xml", route_files="grid.rou.xml", end=seconds)


def street_grid() -> None:
    make_grid(size=40, trips=30_000, rate=25, seconds=600, furthest=40)
    print("a 40 x 40 grid, the first 600 s of 30,000 trips")
    beside_sumo("Krauss, 1 s", DEFAULT_MODEL)


def large_city() -> None:
    make_grid(size=100, trips=220_000, rate=50_000, seconds=100, furthest=12)
    print("a 100 x 100 grid (targets: 10 million updates per second, and two ranks 80% efficient)")
    options = "run.sumocfg", *DEFAULT_MODEL[1].split()
    for ranks in 1, 2:
        absim(*options, "--steps", 2, ranks=ranks)
    runs = []
    for ranks in 1, 2:
        start = time.perf_counter()
        runs.append(absim(*options, ranks=ranks))
        whole = time.perf_counter() - start
        with h5py.File("run.h5") as file:
            # Like SUMO, this counts only vehicles on the road.
            updates = file["records/edge/seconds"][()].sum()
            most = (file["final/Vehicle/entered"][()] > 0).sum()
        print(
            f"  {ranks} ranks: {most:,} on the road at the end, "
            f"{updates / runs[-1].seconds:,.0f} updates per second, "
            f"{runs[-1].seconds:.1f} s of simulation, {whole:.1f} s in all"
        )
    print(f"  two ranks are {runs[0].seconds / runs[1].seconds / 2:.0%} efficient")
