"""Loads the engine, and says which package to install if a system library is missing."""

import importlib
import re
from types import ModuleType

# By the start of the library's name: the package of Debian and Ubuntu that brings it.
PACKAGES = {
    "libmpi": "openmpi-bin",
    "libhdf5": "libhdf5-openmpi-dev",
    "libOpenCL": "pocl-opencl-icd",
    "libmetis": "libmetis-dev",
    "libnlopt": "libnlopt-dev",
    "libfmt": "libfmt-dev",
    "libpugixml": "libpugixml-dev",
    "libtomlplusplus": "libtomlplusplus-dev",
    "libboost_program_options": "libboost-program-options-dev",
    "libz.": "zlib1g",
}


def load_engine() -> ModuleType:
    try:
        return importlib.import_module("absim._engine")
    except ImportError as error:
        missing = re.match(r"(\S+): cannot open shared object file", str(error))
        for start, package in PACKAGES.items():
            if missing and missing[1].startswith(start):
                raise ImportError(
                    f"absim needs the system library {missing[1]}. On Debian or Ubuntu, run "
                    f"'sudo apt install {package}'; on a cluster, load the modules that absim was "
                    "built with. If your system has another version, build absim there."
                ) from None
        raise
