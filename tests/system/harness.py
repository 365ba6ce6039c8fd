"""Runs the real absim, under the real mpirun, and reads what it writes."""

import contextlib
import csv
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("ABSIM", ROOT / "build" / "absim"))
REFERENCE = ("--reference",)
GPU = ("--shape", "gpu")
FPGA = ("--shape", "fpga")
IS_EXHAUSTIVE = "ABSIM_EXHAUSTIVE" in os.environ
VILLAGE = Path(__file__).with_name("village.abl")
CASE_FILES = ROOT / "tests" / "cases"
MPIRUN = shlex.split(os.environ.get("ABSIM_MPIRUN", "mpirun --oversubscribe --bind-to none"))

TIME_LIMIT = float(os.environ.get("ABSIM_TIME_LIMIT", 120))  # seconds, after which a run has hung

PREAMBLE = "import absim, numpy as np\nfrom pytest import raises\n"

needs_root = pytest.mark.skipif(
    subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode != 0,
    reason="needs the right to make namespaces, which root has",
)


def require_program(name):
    """For the few that some distributions lack."""
    if shutil.which(name) is None:
        pytest.skip(f"needs {name}")


def keys(**values):
    """`--set` for each, with dots in place of double underscores."""
    return [f"--set={name.replace('__', '.')}={value}" for name, value in values.items()]


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def scenario(name):
    return ROOT / "scenarios" / name / "scenario.toml"


def wait_until(condition, process):
    deadline = time.monotonic() + TIME_LIMIT
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def ranks_of(launcher):
    tasks = Path(f"/proc/{launcher.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def read_results(path):
    """Every dataset outside /run, by its path."""
    datasets = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and not name.startswith("run/"):
            datasets[name] = item[()]

    with h5py.File(path) as file:
        file.visititems(note)
    return datasets


def assert_same_bits(expected, actual):
    assert expected.keys() == actual.keys()
    for name, values in expected.items():
        assert (values.dtype, values.shape) == (actual[name].dtype, actual[name].shape), name
        if values.tobytes() != actual[name].tobytes():
            np.testing.assert_array_equal(actual[name], values, name)
            raise AssertionError(f"{name} differs in the sign of a zero or in a NaN")


@dataclass
class Result:
    path: Path
    stdout: str
    stderr: str

    @property
    def remarks(self):
        """The standard error without the lines of progress, which only a slow run prints."""
        return re.sub(r"(?m)^(compiling kernels: |setting up: |timestep \d).*\n", "", self.stderr)

    def __post_init__(self):
        self.data = read_results(self.path)
        with h5py.File(self.path) as file:
            self.run = dict(file["run"].attrs)
            self.decisions = list(csv.DictReader(file["run/dispatch"][()].decode().splitlines()))
            self.per_rank = {name: item[()] for name, item in file["run/per_rank"].items()}

    def __getitem__(self, name):
        return self.data[name]


class Absim:
    """A working directory in which to run absim."""

    def __init__(self, folder, environment):
        self.folder = folder
        self.environment = environment
        self.started = []

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return name

    def model(self, text):
        return self.write("model.abl", text)

    def copy_case(self, name):
        """Puts the files of a folder of `cases` into the working directory."""
        shutil.copytree(CASE_FILES / name, self.folder, dirs_exist_ok=True)

    def command(self, *args, ranks=0):
        launcher = [*MPIRUN, "-np", str(ranks)]
        return [*(launcher if ranks else []), str(BINARY), *map(str, args)]

    def call(self, *args, ranks=0, code=0, env=None, prefix=()):
        """With no `ranks`, absim runs without mpirun."""
        done = subprocess.run(
            [*prefix, *self.command(*args, ranks=ranks)],
            cwd=self.folder,
            env=self.environment | (env or {}),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIME_LIMIT,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def python(self, script, *args, ranks=0, code=0, env=None):
        """Runs a script that can import the absim of this build, and gives what it has printed."""
        if not list((BINARY.parent / "python" / "absim").glob("_engine*.so")):
            pytest.skip("this build has no Python package")
        if not isinstance(script, Path):
            script = self.write("script.py", PREAMBLE + textwrap.dedent(script))
        launcher = [*MPIRUN, "-np", str(ranks), sys.executable, "-m", "mpi4py"]
        done = subprocess.run(
            [*(launcher if ranks else [sys.executable]), script, *map(str, args)],
            cwd=self.folder,
            env=self.environment | {"PYTHONPATH": str(BINARY.parent / "python")} | (env or {}),
            capture_output=True,
            text=True,
            timeout=2 * TIME_LIMIT,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout

    def start(self, *args, ranks=0, env=None, prefix=()):
        """In the background. `said` gives what the process has printed so far."""
        log = self.folder / f"started-{len(self.started)}.txt"
        with open(log, "w") as file:
            process = subprocess.Popen(
                [*prefix, *self.command(*args, ranks=ranks)],
                cwd=self.folder,
                env=self.environment | (env or {}),
                stdout=file,
                stderr=file,
            )
        process.said = log.read_text
        self.started.append(process)
        return process

    def kill(self, process):
        for pid in [*ranks_of(process), process.pid] if process.poll() is None else []:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.wait()

    def run(self, *args, **options):
        done = self.call(*args, "-o", "out.h5", "--overwrite", **options)
        return Result(self.folder / "out.h5", done.stdout, done.stderr)

    def has_pocl_3(self):
        """Later versions have another name for this device."""
        return "basic-" in self.call("devices").stdout

    def require_pocl_3(self, why):
        if not self.has_pocl_3():
            pytest.skip(f"a later PoCL {why}")

    def fails(self, *args, code=2, **options):
        """The text of the error."""
        return self.call(*args, code=code, **options).stderr

    def agree(self, *args, ranks=(3,), shapes=((),)):
        """Runs on the interpreter, and demands the same bits of each other way of running."""
        expected = self.run(*args, *REFERENCE)
        for shape in shapes:
            for count in ranks:
                assert_same_bits(expected.data, self.run(*args, *shape, ranks=count).data)
        return expected
