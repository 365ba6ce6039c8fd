"""The Python package as pip installs it, in a new virtual environment outside the checkout."""

import os
import re
import subprocess
import sys

import pytest
from harness import BINARY, IS_EXHAUSTIVE, ROOT
from test_install import shell

WAYS = ["wheel", *(["folder", "git"] if IS_EXHAUSTIVE else [])]


@pytest.mark.skipif(
    "ABSIM_NO_INSTALL" in os.environ or BINARY.parent != ROOT / "build",
    reason="needs PyPI and the usual build",
)
@pytest.mark.parametrize("way", WAYS)
def test_pip_brings_the_package_the_command_and_the_scenarios(absim, way):
    shell(absim, sys.executable, "-m", "venv", "venv")
    tools = absim.folder / "venv" / "bin"
    # With the same compiler and flags, ccache has every object of the engine already.
    cache = dict(re.findall(r"(?m)^(\w+):\w+=(.*)", (BINARY.parent / "CMakeCache.txt").read_text()))
    like_build = (
        f"CXX={cache['CMAKE_CXX_COMPILER']}",
        f"CMAKE_ARGS=-DABSIM_WERROR={cache['ABSIM_WERROR']}",
    )
    pip = "env", *like_build, tools / "pip", "--quiet"
    source = f"git+{ROOT.as_uri()}" if way == "git" else ROOT
    if way == "wheel":
        shell(absim, *pip, "wheel", "--no-deps", ROOT)
        (source,) = absim.folder.glob("absim-*.whl")
    shell(absim, *pip, "install", source)

    (package,) = (absim.folder / "venv").glob("lib/*/site-packages/absim")
    assert (package / "py.typed").exists() and (package / "_engine.pyi").exists()
    shell(absim, tools / "absim", "new", "town", "--from", "epidemic")
    shell(absim, tools / "absim", "town/scenario.toml", "--steps", 7)
    script = (
        "import absim; print(absim.run('epidemic', "
        "steps=7).frame('Person').equals(absim.Result('scenario.h5').frame('Person')))"
    )
    assert shell(absim, tools / "python", "-c", script) == "True\n"

    # A library under a name that no system has stands for one that is not installed.
    (engine,) = package.glob("_engine*.so")
    engine.write_bytes(engine.read_bytes().replace(b"libmetis.so.5", b"libmetis.so.X"))
    failed = subprocess.run([tools / "absim", "--version"], capture_output=True, text=True)
    assert failed.returncode != 0 and "sudo apt install libmetis-dev" in failed.stderr


def test_a_build_without_a_library_names_its_package(absim):
    command = ["cmake", "-S", ROOT, "-B", absim.folder, "-DCMAKE_DISABLE_FIND_PACKAGE_pugixml=ON"]
    failed = subprocess.run(command, capture_output=True, text=True)
    assert failed.returncode != 0 and "apt install libpugixml-dev" in " ".join(
        failed.stderr.split()
    )
