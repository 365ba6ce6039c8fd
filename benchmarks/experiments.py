"""Many small runs, and the cost of a call from Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import BINARY, ONE_CORE, ROOT, scenario, timed

STEPPING = """
import sys, time, absim
def seconds(counts):
    run = absim.Simulation(sys.argv[1], params={"people": 1000, "gamma": 0}, steps=10**9)
    run.step(500)
    start = time.perf_counter()
    for count in counts:
        run.step(count)
    return (time.perf_counter() - start) / sum(counts)
together, singly = (min(seconds(counts) for _ in range(3)) for counts in ([5000], [1] * 5000))
more = singly - together
print(f"{1e3 * together:.4f} ms, and {1e3 * more:.4f} ms more with a call for each (target: 0.2)")
"""


def thousand_runs() -> None:
    for name, agents, varied in (
        ("epidemic", "people", "beta = { from = 0.02, to = 0.2, count = 50 }"),
        ("boids", "num_agents", "cohesion = { from = 0.001, to = 0.02, count = 50 }"),
    ):
        Path("many.toml").write_text(
            f'model = "{scenario(name).with_name("model.abl")}"\nsteps = 100\n'
            f'params.{agents} = 2500\n'
            f"[sweep]\nreplications = 20\nparams.{varied}\n"
        )
        for launcher in ["mpirun", "-np", "2"], []:
            seconds = from_cold_cache([*launcher, str(BINARY), "many.toml", "--overwrite", "-q"])
            how = " ".join(launcher) or "no mpirun"
            print(
                f"1,000 runs of {name}, 2,500 agents, 100 timesteps, {how}: {seconds:.1f} s "
                f"(target: 20)"
            )


def from_cold_cache(command: list[str]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"XDG_CACHE_HOME": cache, "POCL_CACHE_DIR": cache}
        return timed(lambda: subprocess.run(command, check=True, env=environment))


def python_step() -> None:
    environment = os.environ | {"PYTHONPATH": str(ROOT / "build" / "python")}
    for title, prefix in ("one core", ONE_CORE), ("all cores", []):
        print(f"a timestep of 1,000 people from Python, {title}: ", end="", flush=True)
        command = [*prefix, sys.executable, "-c", STEPPING, str(scenario("epidemic"))]
        subprocess.run(command, check=True, env=environment)
