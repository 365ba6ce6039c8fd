"""What a run costs before its first timestep: the first time, and with other values."""

import os
import subprocess
import tempfile
from pathlib import Path

import h5py
from measure import BINARY, ROOT, scenario, timed

QUIET = "-q", "--overwrite", "-o", "run.h5"
LAUNCHERS = {"alone": [], "on two ranks": ["mpirun", "-np", "2"]}


def seconds(*command: object, cache: str | None = None) -> float:
    """Of the whole process."""
    caches = {} if cache is None else {"POCL_CACHE_DIR": cache, "XDG_CACHE_HOME": cache}
    return timed(lambda: subprocess.run([*map(str, command)], check=True, env=os.environ | caches))


def cold_seconds(*command: object) -> float:
    """The better of two runs, each from an empty cache."""
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        return min(seconds(*command, cache=empty) for empty in (first, second))


def large_models() -> list[Path]:
    """One with 200 members that are all drawn at random, and one with 60 step functions."""
    space = "environment { max: float2(100), periodic: true }"
    members = [f"m{i}" for i in range(200)]
    draws = ", ".join(f"{m}: random(1)" for m in members)
    Path("members.abl").write_text(f"""{space}
        agent A {{ position float2 pos; {"".join(f"float {m}; " for m in members)}}}
        step mix(A in -> out) {{
          float around = 0;
          for (A other : near(in, 2.0)) around += other.m0;
          {"".join(f"out.{m} = in.{m} / 2 + around; " for m in members)}
        }}
        A make(int i) {{
          return A {{ pos: random(environment.max), {draws} }};
        }}
        void main() {{ create(2000, make); simulate(1) {{ mix }} }}""")
    bodies = [
        "for (A other : near(in, 2.0)) out.x += other.x / {};",
        "if (random(1.0) < 1.0 / {}) out.x /= 2;",
        "out.pos += random(float2(1.0 / {}));",
    ]
    steps = [f"step s{i}(A in -> out) {{ {bodies[i % 3].format(i + 1)} }}" for i in range(60)]
    Path("steps.abl").write_text(f"""{space} {" ".join(steps)}
        agent A {{ position float2 pos; float x; }}
        A make(int i) {{ return A {{ pos: random(environment.max), x: 1 }}; }}
        void main() {{
          create(2000, make);
          simulate(1) {{ {", ".join(f"s{i}" for i in range(60))} }}
        }}""")
    return [Path("members.abl"), Path("steps.abl")]


def first_start() -> None:
    models = {path.parent.name: path for path in sorted(ROOT.glob("scenarios/*/scenario.toml"))}
    models |= {path.name: path for path in large_models()}
    for how, launcher in LAUNCHERS.items():
        times = [
            f"{name} {cold_seconds(*launcher, BINARY, path, '--steps', 1, *QUIET):.1f}"
            for name, path in models.items()
        ]
        print(f"a first start {how}, in seconds: {', '.join(times)}")
    print("  (target: 3 for a scenario but traffic, and 8 for the two large models)")


def second_start() -> None:
    source = ROOT / "benchmarks" / "programs" / "idle.cpp"
    subprocess.run(["mpicxx", source, "-lOpenCL", "-o", "idle"], check=True)
    launcher = LAUNCHERS["on two ranks"]
    circle = BINARY, scenario("circle"), "-P", "num_agents=1000", "--steps", 1, *QUIET
    ours = min(seconds(*launcher, *circle) for _ in range(4))
    idle = min(seconds(*launcher, "./idle") for _ in range(3))
    print(f"a second start takes {ours - idle:.2f} s more than MPI and OpenCL alone (target: 0.3)")

    for name, change in (
        ("circle", "params.radius=3.3"),
        ("life", "params.size=301"),
        ("epidemic", "seed=77"),
        ("traffic", "params.grid_size=5"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            command = BINARY, scenario(name), "--steps", 5, *QUIET
            seconds(*command, cache=cache)
            whole = seconds(*command, "--set", change, cache=cache)
        with h5py.File("run.h5") as file:
            compiling = file["run"].attrs["compile_seconds"]
        print(f"  {name}, {change}: compiling {compiling:.2f} s (target: 0.6) of {whole:.2f}")


def sweep() -> None:
    Path("sweep.toml").write_text(f"""
        model = "{scenario("circle").with_name("model.abl")}"
        steps = 20
        params.num_agents = 2000
        sweep.params.radius = {[1 + i / 10 for i in range(50)]}""")
    for how, launcher in LAUNCHERS.items():
        whole = cold_seconds(*launcher, BINARY, "sweep.toml", "-q", "--overwrite")
        print(f"a sweep of 50 radii {how}, from an empty cache: {whole:.1f} s (target: 10)")
