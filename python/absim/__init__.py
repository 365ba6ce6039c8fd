"""Agent-based simulation on MPI ranks and OpenCL devices.

`run` makes one run of a scenario or model, `sweep` makes many, and a `Simulation` is a run that
you step and change yourself. `Result` and `Sweep` read what they, or the command, have written.
"""

import importlib
from typing import TYPE_CHECKING

from absim._libraries import load_engine
from absim.errors import Error, InputError, RunError

if TYPE_CHECKING:
    from absim._request import scenario, scenarios
    from absim._results import Result, Sweep
    from absim._running import run, sweep
    from absim._simulation import Simulation

__version__: str = load_engine().version
__all__ = [
    "Error",
    "InputError",
    "Result",
    "RunError",
    "Simulation",
    "Sweep",
    "run",
    "scenario",
    "scenarios",
    "sweep",
]

# These are imported on first use, so that the command starts without NumPy.
_MODULES = {
    "Result": "_results",
    "Simulation": "_simulation",
    "Sweep": "_results",
    "run": "_running",
    "scenario": "_request",
    "scenarios": "_request",
    "sweep": "_running",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'absim' has no attribute {name!r}")
        return getattr(importlib.import_module(f"absim.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
