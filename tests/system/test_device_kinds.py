"""What absim does differently for GPUs and accelerators, on a CPU in disguise."""

import subprocess
from pathlib import Path

import pytest
from harness import REFERENCE, VILLAGE, assert_same_bits

COUNTING = """
    param int count = 0;
    agent A { int x; }
    step grow(A in -> out) { out.x += timestep; }
    A make(int i) { return A { x: i }; }
    void main() { create(count, make); simulate(4) { grow } }
"""


@pytest.fixture(scope="session")
def disguised(tmp_path_factory):
    library = tmp_path_factory.mktemp("disguise") / "disguise.so"
    source = Path(__file__).with_name("disguise.cpp")
    subprocess.run(["g++", "-shared", "-fPIC", source, "-o", library, "-lOpenCL"], check=True)
    return lambda kind: {"prefix": ["env", f"LD_PRELOAD={library}"], "env": {"DISGUISE": kind}}


def test_a_discrete_gpu_gets_pinned_transfers_and_bounded_launches(absim, disguised):
    # The ids are more than the pinned memory holds.
    result = absim.run(absim.model(COUNTING), "-P", "count=4500000", **disguised("discrete"))
    assert "gpu shape" in result.stdout and "in place" not in result.stdout
    assert "pinned memory" in result.stdout and "a later part of a launch" in result.stdout
    assert (result["final/A/x"] == result["final/A/_id"] + 6).all()


def test_transfers_on_a_queue_of_their_own_keep_their_order(absim, disguised):
    options = disguised("discrete")
    options["env"] |= {"POCL_DEVICES": "pthread", "POCL_MAX_PTHREAD_COUNT": "2"}
    assert_same_bits(absim.run(VILLAGE, *REFERENCE).data, absim.run(VILLAGE, **options).data)


def test_an_integrated_gpu_uses_the_hosts_memory_in_place(absim, disguised):
    result = absim.run(absim.model(COUNTING), "-P", "count=99999", **disguised("integrated"))
    lines = {line for line in result.stdout.splitlines() if "in place" in line or "pinned" in line}
    assert lines == {"in place, 0 bytes off"}


def test_ranks_that_share_a_gpu_share_its_memory(absim, disguised):
    args = absim.model(COUNTING), "-P", "count=900000000"
    assert "1.07 GB is available" in absim.fails(*args, code=1, **disguised("discrete"))
    assert "537 MB is available" in absim.fails(*args, code=1, ranks=2, **disguised("discrete"))


def test_a_kernel_that_the_driver_stops_is_not_called_out_of_memory(absim, disguised):
    text = absim.fails(absim.model(COUNTING), "-P", "count=200000", code=1, **disguised("display"))
    assert "its driver has stopped a kernel" in text and "out of memory" not in text


def test_an_accelerator_gets_no_null_buffer_and_is_not_believed_to_share_memory(absim, disguised):
    result = absim.run(absim.model(COUNTING), "-P", "count=99999", **disguised("xrt"))
    assert "fpga shape" in result.stdout and "in place" not in result.stdout
    assert (result["final/A/x"] == result["final/A/_id"] + 6).all()
