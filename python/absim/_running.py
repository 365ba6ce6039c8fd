"""Whole runs and sweeps."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from absim import _engine
from absim._request import Options, PathLike, TemporaryFolder, flattened, make_request
from absim._results import Result, Sweep
from absim.errors import InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run(model: PathLike, **options: "Unpack[Options]") -> Result:
    """Runs a scenario or a model to its end.

    `model` is a file, the name of a shipped scenario, or the text of a model. The options are
    `params`, `inputs`, `settings`, `steps`, `seed`, `output`, `overwrite`, `resume`, `branch`,
    `reference` and `comm`. Without an `output`, the result file lasts as long as the Result.
    """
    folder = TemporaryFolder()
    return Result(write_results(model, options, folder, "run.h5"), folder)


def sweep(
    model: PathLike, design: Mapping[str, Any] | None = None, **options: "Unpack[Options]"
) -> Sweep:
    """Makes the runs of a scenario's [sweep], to which `design` adds keys.

    An example is {"replications": 10, "params.beta": [0.1, 0.2]}, and "rows" may be a data frame.
    The options are those of `run`, with `output` as the sweep's folder.
    """
    options["settings"] = flattened(options.get("settings") or {}) | flattened(
        design or {}, "sweep."
    )
    if output := options.get("output"):
        options["output"] = Path(output).with_suffix(".sweep")
    folder = TemporaryFolder()
    return Sweep(write_results(model, options, folder, "runs.sweep"), folder)


def write_results(model: PathLike, options: Options, folder: TemporaryFolder, name: str) -> Path:
    def write(path: Path) -> Path:
        with folder.hidden_in_errors():
            request = make_request(model, options | {"output": path}, folder)
            _engine.run(request, name.endswith(".sweep"))
        return path

    if output := options.get("output"):
        return write(Path(output))
    if options.get("resume"):
        raise InputError("absim: error: name the output of the run to resume")
    comm = options.get("comm")
    if comm is None or comm.size == 1:
        return write(folder.path / name)

    # The ranks may share no folder but the working directory, and each then keeps its own copy.
    shared = Path(
        comm.bcast(tempfile.mkdtemp(prefix=".absim-", dir=".") if comm.rank == 0 else None)
    )
    try:
        write(shared / name)
        shutil.copytree(shared, folder.path, dirs_exist_ok=True)
        comm.barrier()
    finally:
        if comm.rank == 0:
            shutil.rmtree(shared)
    return folder.path / name
