"""How the time and memory of reading an input grow with its size."""

import os
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from measure import BINARY, scenario

Arguments = list[str]

MAIN = "void main() { simulate(1) { go } }"


def written(name: str, *parts: Iterable[str]) -> str:
    with Path(name).open("w") as file:
        for part in parts:
            file.writelines(line + "\n" for line in part)
    return name


def statements(n: int) -> Arguments:
    body = (f"float v{i} = in.x * {i}; out.x += v{i};" for i in range(n // 20))
    return [written("m.abl", ["agent A { float x; } step go(A in -> out) {"], body, ["}", MAIN])]


def declarations(n: int) -> Arguments:
    lines = (
        f"float c{i} = {i}; float f{i}(float x) {{ return x + c{i}; }}" for i in range(n // 20)
    )
    return [written("m.abl", lines, ["agent A {} step go(A in -> out) {}", MAIN])]


def table(n: int) -> Arguments:
    written("t.csv", ["a,b"], (f"{i},{i / 7}" for i in range(n)))
    model = "R { int a; float b; } input R rows[]; agent A {} step go(A in -> out) {}"
    return [written("m.abl", [model, MAIN]), "--set=inputs.rows=t.csv"]


def edge_list(n: int) -> Arguments:
    written("g.txt", (f"{i * 1_000_003} {i * i % n * 1_000_003}" for i in range(n)))
    model = "place P {} environment { graph: input } step go(P in -> out) {}"
    return [written("m.abl", [model, MAIN]), "--set=inputs.graph=g.txt"]


def sumo_files(n: int) -> Arguments:
    """One long road, with a vehicle for each of its edges."""
    edges = range(n // 20)
    network = (
        f'<edge id="e{i}" from="j{i}" to="j{i + 1}"><lane id="e{i}_0" index="0" speed="9" '
        f'length="50" shape="{50 * i},0 {50 * i + 50},0"/></edge>'
        for i in edges
    )
    links = (f'<connection from="e{i - 1}" to="e{i}" fromLane="0" toLane="0"/>' for i in edges[1:])
    trips = (f'<trip id="v{i}" depart="{i}" from="e{i - 1}" to="e{i}"/>' for i in edges[1:])
    written("n.xml", ["<net>"], network, links, ["</net>"])
    written("r.xml", ["<routes>"], trips, ["</routes>"])
    return [str(scenario("traffic")), "--set=inputs.network=n.xml", "--set=inputs.routes=r.xml"]


def cost(make: Callable[[int], Arguments], n: int) -> tuple[float, float]:
    """The seconds and the megabytes of `absim check`."""
    command = [str(BINARY), "check", *make(n)]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def growth() -> None:
    print("four times the input (target: about four times the time and memory, or less)")
    for make in statements, declarations, table, edge_list, sumo_files:
        (seconds, memory), (more_seconds, more_memory) = cost(make, 10**6), cost(make, 4 * 10**6)
        print(
            f"  {make.__name__}: {seconds:.1f} and {more_seconds:.1f} s, "
            f"{memory:.0f} and {more_memory:.0f} MB"
        )
