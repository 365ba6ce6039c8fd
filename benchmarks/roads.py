"""The traffic scenario beside SUMO, on the same files."""

import os
import random
import re
import subprocess
from pathlib import Path

import h5py
from measure import ONE_CORE, absim, scenario


def sumo(*options: object) -> dict[str, float]:
    """The figures that it prints. The first duration is the wall time, without loading."""
    usual = "--carfollow.model IDM --step-length 0.25 --duration-log.statistics --no-step-log -W"
    command = [*ONE_CORE, "sumo", "-X", "never", *usual.split(), *map(str, options)]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds, *_, trip = map(float, re.findall(r"Duration: ([\d.]+)", text))
    return {"seconds": seconds, "trip": trip, "updates": float(text.split("UPS: ")[1].split()[0])}


def beside_sumo(network: Path, routes: Path, additional: list[Path], seconds: int | None) -> None:
    limit = ["--end", seconds] if seconds else []
    extra = ["-a", ",".join(map(str, additional))] if additional else []
    theirs = sumo("-n", network, "-r", routes, *extra, *limit)
    print(f"  SUMO: {theirs['seconds']:.1f} s, {theirs['updates']:,.0f} updates per second")
    files = {"network": network, "routes": routes, "additional": [*map(str, additional)]}
    options = [f"--set=inputs.{name}={path}".replace("'", '"') for name, path in files.items()]
    for ranks in 1, 2:
        run = absim(
            scenario("traffic"),
            *options,
            *(["--steps", 4 * seconds] if seconds else []),
            ranks=ranks,
        )
        with h5py.File("run.h5") as file:
            trips = file["records/trip/arrival"][()] - file["records/trip/depart"][()]
            entered = file["final/Vehicle/entered"][()]
            # Like SUMO, this counts only vehicles on the road.
            updates = 4 * trips.sum() + (file["run"].attrs["steps"] - entered[entered > 0]).sum()
        rate = updates / run.seconds
        print(
            f"  {ranks} ranks: {run.seconds:.1f} s, "
            f"{theirs['seconds'] / run.seconds:.1f} times as fast; "
            f"{rate:,.0f} updates per second, {rate / theirs['updates']:.0f} times as many; "
            f"mean trip {trips.mean():.0f} s against {theirs['trip']:.0f} s"
        )


def acosta() -> None:
    if "ABSIM_TEST_DATA" not in os.environ:
        print("Acosta is skipped: ABSIM_TEST_DATA does not name a folder of public data")
        return
    city = Path(os.environ["ABSIM_TEST_DATA"]) / "sumo" / "bologna-acosta"
    print("Bologna Acosta (target: 5 times as fast)")
    additional = [city / "acosta_vtypes.add.xml", city / "acosta_tls.add.xml"]
    beside_sumo(city / "acosta_buslanes.net.xml", city / "acosta.rou.xml", additional, None)


def street_grid() -> None:
    """Each route is a random one of the shortest between two junctions."""
    size, trips, rate, seconds = 40, 30_000, 25, 300
    generate = f"netgenerate --grid --grid.number {size} --grid.length 200 -L 2 -o grid.net.xml"
    subprocess.run(generate.split(), check=True, capture_output=True)

    def name(x: int, y: int) -> str:
        return f"{chr(65 + x // 26)}{chr(65 + x % 26)}{y}"

    dice, lines = random.Random(1), []
    for trip in range(trips):
        (x, y), (to_x, to_y) = (divmod(at, size) for at in dice.sample(range(size * size), 2))
        moves = [(1 if to_x > x else -1, 0)] * abs(to_x - x) + [(0, 1 if to_y > y else -1)] * abs(
            to_y - y
        )
        dice.shuffle(moves)
        edges = []
        for dx, dy in moves:
            edges.append(name(x, y) + name(x + dx, y + dy))
            x, y = x + dx, y + dy
        route = f'<route edges="{" ".join(edges)}"/>'
        lines.append(
            f'<vehicle id="{trip}" depart="{trip / rate}" departLane="best">{route}</vehicle>'
        )
    Path("grid.rou.xml").write_text("<routes>\n" + "\n".join(lines) + "\n</routes>\n")

    print(f"a {size} x {size} grid, {trips:,} trips, the first {seconds} s (target: 100 times)")
    beside_sumo(Path("grid.net.xml"), Path("grid.rou.xml"), [], seconds)
