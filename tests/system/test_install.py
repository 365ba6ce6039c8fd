"""An installed absim, its Debian package, and its C++ API."""

import os
import re
import subprocess

import pytest
from harness import BINARY, MPIRUN, ROOT, assert_same_bits, read_results

BUILD = BINARY.parent


def shell(absim, *command):
    done = subprocess.run(
        [*map(str, command)],
        cwd=absim.folder,
        env=absim.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_package_runs_from_anywhere_without_the_source(absim):
    shell(absim, "cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "package")
    (package,) = (absim.folder / "package").glob("absim_*.deb")
    assert "libhdf5-openmpi" in shell(absim, "dpkg-deb", "--field", package, "Depends")
    shell(absim, "dpkg-deb", "--extract", package, "root")
    usr = absim.folder / "root" / "usr"
    assert (usr / "share/man/man1/absim.1").exists() and (
        usr / "share/absim/slurm/cpu.sbatch"
    ).exists()
    assert str(ROOT) not in shell(absim, "readelf", "--dynamic", usr / "bin/absim")
    (usr / "share/absim/scenarios/life/scenario.toml").write_text('model = "model.abl"\nsteps = 7')
    shell(absim, usr / "bin/absim", "new", "my game", "--from", "life")
    assert "7 timesteps" in shell(
        absim, usr / "bin/absim", "my game/scenario.toml", "-P", "size=70"
    )


def test_a_program_outside_the_tree_steers_runs_on_its_own_communicators(absim):
    model = absim.model("""
        agent Leaf { position float2 pos; long tag; }
        param int leaves = 1;
        global float2 wind = float2(1, 0);
        environment { max: float2(100) }
        step blow(Leaf in -> out) { out.pos += wind; }
        sequential step watch() { log_series("x", mean(Leaf.pos).x); }
        void main() {
          for (int i : 0..leaves) add(Leaf { pos: float2(i), tag: 9007199254740993 });
          simulate(5) { blow, watch }
        }
    """)
    shell(absim, "cmake", "--install", BUILD, "--prefix", "prefix")
    prefix = f"-DCMAKE_PREFIX_PATH={absim.folder}/prefix"
    (mpi,) = re.findall("MPI_CXX_COMPILER:.*", (BUILD / "CMakeCache.txt").read_text())
    source = ROOT / "tests" / "embedding"
    shell(absim, "cmake", "-S", source, "-B", "build", "-G", "Ninja", prefix, f"-D{mpi}")
    shell(absim, "cmake", "--build", "build")
    text = shell(absim, *MPIRUN, "-np", 3, "build/steering", model)
    assert (
        text.count("team 0: timestep 5, leaf 39 is at 71, the mean was 20.5, the wind is 10") == 2
    )
    assert (
        text.count("team 1: timestep 5, leaf 39 is at 74, the mean was 20.5, the wind is 11") == 1
    )
    assert "the model has no member 'poss'; did you mean 'pos'?" in text
    assert "the tag is 9007199254740993" in text
    assert text.count("leaf 3 has the tag 8, and the mean is 58.6667") == 3
    assert "'tag' holds 9007199254740993, which a double would round" in text

    # A run that a program has stopped and resumed equals one that the command makes in one go.
    text = shell(absim, *MPIRUN, "-np", 2, "build/resuming", model, "api.h5", 3)
    assert "wrote api.h5.checkpoints/checkpoint-0000000003" in text
    text = shell(absim, *MPIRUN, "-np", 1, "build/resuming", model, "api.h5", 100)
    assert "starting at timestep 3" in text
    whole = absim.run(model, "--set", "output.every=2")
    assert_same_bits(whole.data, read_results(absim.folder / "api.h5"))


@pytest.mark.parametrize(
    "script", sorted((ROOT / "slurm").glob("*.sbatch")), ids=lambda path: path.stem
)
def test_slurm_scripts_pass_names_on_as_they_are(absim, script):
    absim.write("bin/srun", "#!/bin/sh\nprintf '%s\\n' \"$@\"\n")
    (absim.folder / "bin" / "srun").chmod(0o755)
    name = "it's $(touch harm); `touch harm` *.toml"
    path = f"PATH={absim.folder}/bin:{os.environ['PATH']}"
    job = "SLURM_ARRAY_TASK_ID=0", "SLURM_JOB_ID=1", "SLURM_CPUS_ON_NODE=1", "SLURM_JOB_NUM_NODES=1"
    text = shell(absim, "env", path, *job, "bash", script, name)
    assert name in text.splitlines() and not (absim.folder / "harm").exists()


def test_the_set_up_can_leave_packages_alone(absim):
    commands = (
        f"source {ROOT}/scripts/setup.sh; apt-get() {{ exit 9; }}; install_packages no-such-one"
    )
    shell(absim, "env", "ABSIM_NO_INSTALL=1", "bash", "-ec", commands)
