import os
import tempfile
from pathlib import Path

import pytest
from harness import Absim


@pytest.fixture(scope="session")
def environment():
    # Launchers that start at once race for their session folder, unless each has its own.
    with tempfile.TemporaryDirectory(prefix="absim") as folder:
        yield os.environ | {
            "TMPDIR": folder,
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_mpi_yield_when_idle": "1",
            "OMPI_MCA_odls_base_sigkill_timeout": "0",
            "OMPI_MCA_pml": "ob1",
            "OMPI_MCA_btl_vader_backing_directory": folder,
            "OMPI_MCA_btl": "self,vader",
            "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
            "OMPI_MCA_oob_tcp_if_include": "lo",
            # Tests run side by side, and one kind of device lets them share compiled kernels.
            "POCL_DEVICES": "basic",
        }


@pytest.fixture(autouse=True)
def own_core(request):
    """Tests that run side by side keep to a core each, or their helpers and ranks would compete."""
    cores = sorted(os.sched_getaffinity(0))
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if request.node.get_closest_marker("two_cores"):
        if len(cores) < 2:
            pytest.skip("needs two cores")
    elif worker:
        os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])
    yield
    os.sched_setaffinity(0, cores)


@pytest.fixture
def absim(tmp_path, environment):
    runner = Absim(tmp_path, environment)
    yield runner
    for process in runner.started:
        runner.kill(process)


@pytest.fixture
def public_data():
    if "ABSIM_TEST_DATA" not in os.environ:
        pytest.skip("ABSIM_TEST_DATA does not name a folder of public data (docs/development.md)")
    return Path(os.environ["ABSIM_TEST_DATA"]).resolve()
