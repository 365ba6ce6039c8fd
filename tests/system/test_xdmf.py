"""Exported XDMF, as VTK and so ParaView read it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from harness import CASE_FILES, REFERENCE, ROOT

VTK = ROOT / "build" / "vtk"
pytestmark = pytest.mark.skipif(not VTK.exists(), reason="scripts/test.sh could not install VTK")


def read(path, time):
    script = Path(__file__).with_name("read_xdmf.py")
    command = "env", f"PYTHONPATH={VTK}", sys.executable, script, path, str(time)
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", ["out.h5", "run 12:30.h5"])
def test_arrays_vectors_and_empty_frames_have_their_shapes(absim, name):
    text = (CASE_FILES / "xdmf_arrays.abl").read_text()
    text = text.replace("float2 wind;", "float2 wind; int seeds[2];")
    model = absim.model(text.replace("wind: float2(x, y)", "wind: float2(x, y), seeds: {x, y}"))
    absim.call(model, "-o", name, "--set", "output.every=1", *REFERENCE)
    absim.call("export", name, "-o", "view")
    cows = read(absim.folder / "view" / "Cow.xmf", 0)
    assert cows["legs"] == [[1, 2, 3, i] for i in range(3)]
    assert cows["two"] == [[7, i] for i in range(3)]
    assert cows["vel"] == [[i, 2, 0] for i in range(3)]
    assert read(absim.folder / "view" / "Cow.xmf", 4) == {"points": 0}
    patches = read(absim.folder / "view" / "Patch.xmf", 4)
    assert patches["wind"] == [[x, y, 0] for y in range(3) for x in range(5)]
    assert patches["seeds[1]"] == [[y] for y in range(3) for _ in range(5)]


def test_a_grid_lies_at_its_place_on_the_map(absim):
    model = absim.model("""
        place Voxel { float heat; }
        environment { grid: float3(5, 4, 3), cell: float3(2, 3, 4), min: float3(100, 200, 300) }
        step warm(Voxel in -> out) { out.heat += 1; }
        void main() { simulate(1) { warm } }
    """)
    absim.run(model, *REFERENCE)
    absim.call("export", "out.h5", "-o", "view")
    assert read(absim.folder / "view" / "Voxel.xmf", 1)["bounds"] == [100, 110, 200, 212, 300, 312]
