"""Turns the arguments of `run`, `sweep` and `Simulation` into a request for the engine."""

import contextlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from absim import _engine
from absim._inputs import save_frame, save_input
from absim.errors import Error, InputError

PathLike = str | os.PathLike[str]
SHIPPED = Path(__file__).parent / "share" / "absim" / "scenarios"


class Options(TypedDict, total=False):
    """What `run`, `sweep` and `Simulation` take beside the model."""

    params: Mapping[str, Any] | None
    inputs: Mapping[str, Any] | None  # paths, arrays, dicts of arrays, data frames or graphs
    settings: Mapping[str, Any] | None  # any scenario keys, as in {"output.every": 10}
    steps: int | None
    seed: int | None
    output: PathLike | None
    overwrite: bool
    resume: bool
    branch: PathLike | None
    reference: bool
    comm: Any  # of mpi4py


def scenarios() -> list[str]:
    """The names of the shipped scenarios."""
    return sorted(folder.name for folder in SHIPPED.iterdir())


def scenario(name: str) -> Path:
    """The file of a shipped scenario."""
    if name not in scenarios():
        known = ", ".join(scenarios())
        raise InputError(f"absim: error: there is no shipped scenario '{name}'; there are {known}")
    return SHIPPED / name / "scenario.toml"


def remove_folder(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class TemporaryFolder:
    """Made on first use, and removed with this object."""

    def __init__(self) -> None:
        self.made: Path | None = None

    @property
    def path(self) -> Path:
        if self.made is None:
            self.made = Path(tempfile.mkdtemp(prefix="absim-"))
            weakref.finalize(self, remove_folder, self.made, os.getpid())
        return self.made

    @contextlib.contextmanager
    def hidden_in_errors(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            if self.made is not None:
                error.args = (str(error).replace(f"{self.made}/", ""),)
            raise


def text_of(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.floating):
        return repr(float(value))
    if np.ndim(value) > 0:
        return f"[{', '.join(map(text_of, value))}]"
    return str(value)


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        is_table = isinstance(value, Mapping) and not (prefix + key).startswith("inputs.")
        flat |= flattened(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat


def is_path(value: Any) -> bool:
    if isinstance(value, list | tuple) and value:
        return all(isinstance(item, str | os.PathLike) for item in value)
    return isinstance(value, str | os.PathLike)


def engine_settings(
    settings: dict[str, Any], folder: TemporaryFolder
) -> dict[str, str | list[str]]:
    texts: dict[str, str | list[str]] = {}
    for key, value in settings.items():
        name = key.partition("inputs.")[2]
        if key.startswith("inputs.") and not is_path(value):
            value = save_input(name, f'inputs["{name}"]', value, folder.path)
        elif key.startswith("sweep.inputs.") and isinstance(value, list | tuple):
            value = [
                each
                if is_path(each)
                else save_input(name, f'design["inputs.{name}"][{i}]', each, folder.path)
                for i, each in enumerate(value)
            ]
        elif key == "sweep.rows" and not is_path(value):
            value = save_frame(value, 'design["rows"]', folder.path)
        texts[key] = [text_of(item) for item in value] if np.ndim(value) > 0 else text_of(value)
    return texts


def make_request(model: PathLike, options: Options, folder: TemporaryFolder) -> _engine.Request:
    """The `folder` holds the inputs that are not files yet, and must outlive the request."""
    if unknown := options.keys() - Options.__annotations__.keys():
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"there is no option '{min(unknown)}'; there are {known}")
    given = {key: options.get(key) for key in ("params", "inputs", "steps", "seed")}
    settings = flattened(options.get("settings") or {})
    settings |= flattened({key: value for key, value in given.items() if value is not None})

    path, text = os.fspath(model), None
    if "{" in path and not os.path.exists(path):
        path, text = "<model>", path
    elif path.lower().endswith(".sumocfg"):
        path, settings["inputs.network"] = str(scenario("traffic")), path
    elif not os.path.isfile(path) and path in scenarios():
        path = str(scenario(path))

    comm = options.get("comm")
    return _engine.Request(
        path,
        text,
        engine_settings(settings, folder),
        os.path.abspath(output) if (output := options.get("output")) else "",
        os.fspath(options.get("branch") or ""),
        options.get("resume", False),
        options.get("overwrite", False),
        options.get("reference", False),
        None if comm is None else comm.py2f(),
    )
