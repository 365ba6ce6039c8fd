"""Models in which agents act on one another."""

import subprocess
from pathlib import Path

import h5py
from measure import ONE_CORE, ROOT, absim, best_of, built_peer, compare, figures_of, scenario


def wealth() -> None:
    people, steps = 1_000_000, 100
    args = scenario("wealth"), "-P", f"people={people}", "--steps", steps
    peer = built_peer("wealth")
    compare(
        "wealth on one core, a plain loop",
        lambda: absim(*args).seconds,
        lambda: figures_of(*ONE_CORE, peer, people, steps)[0],
        0.33,
    )
    print(f"  on two ranks: {best_of(3, lambda: absim(*args, ranks=2).seconds)[0]:.2f} s")


def python_with_covasim() -> Path:
    folder = ROOT / "build" / "covasim"
    if not any(folder.glob("lib/*/site-packages/covasim")):
        subprocess.run(["/usr/bin/python3", "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "-q", "covasim==4.0.1"], check=True)
    return folder / "bin" / "python"


def pandemic() -> None:
    people, days = 300_000, 60
    args = scenario("pandemic"), "-P", f"people={people}", "--steps", days
    script = ROOT / "benchmarks" / "programs" / "covasim_run.py"
    command = [*ONE_CORE, str(python_with_covasim()), str(script), str(people), str(days)]
    theirs: list[float] = []

    def covasim() -> float:
        last_line = subprocess.check_output(command).splitlines()[-1]
        theirs[:] = map(float, last_line.split())
        return theirs[1]

    compare("pandemic on one core, Covasim", lambda: absim(*args).seconds, covasim, 10)
    with h5py.File("run.h5") as file:
        infections = len(file["records/infections/day"])
    print(f"  infections: {infections:,} and {theirs[2]:,.0f}")


def random_partner() -> None:
    args = ROOT / "benchmarks" / "random_partner.abl", "-P", "people=1000000"
    for steps in 10, 100:

        def seconds(ranks: int, steps: int = steps) -> float:
            return absim(*args, "--steps", steps, ranks=ranks).seconds

        one, two = best_of(5, lambda: seconds(1), lambda: seconds(2))
        print(f"random_partner, {steps} timesteps: {one:.3f} s on one rank, {two:.3f} s on two")
