"""Result files and the folders of sweeps."""

import html
import io
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from absim import _engine
from absim._frames import Array, frame_of, frame_of_series, side_by_side
from absim._request import PathLike, TemporaryFolder
from absim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Saved:
    """What a result file and the folder of a sweep have in common."""

    def __init__(self, path: PathLike, folder: TemporaryFolder | None, witness: str) -> None:
        self.path = Path(path).absolute()
        self._folder = folder  # in which a temporary one lies
        self._witness = self.path / witness
        if not self._witness.is_file():
            raise InputError(f"{self._witness}: error: there is no such file")
        self._identity = self._current_identity()

    def _current_identity(self) -> tuple[int, int]:
        status = self._witness.stat()
        return status.st_ino, status.st_mtime_ns

    def _checked_path(self) -> str:
        if not self._witness.exists() or self._current_identity() != self._identity:
            raise InputError(f"{self.path}: error: this has been replaced since it was opened")
        return str(self.path)

    def report(self, path: PathLike | None = None) -> str:
        """The page of `absim report`, which is also written to `path` if that is given."""
        page = _engine.report(self._checked_path())
        if path is not None:
            if os.path.exists(path) and os.path.samefile(path, self.path):
                raise InputError(f"{path}: error: the report is made from this file")
            Path(path).write_text(page, encoding="utf-8")
        return page

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 800px; border: 0; background: white"
        return (
            f'<iframe sandbox="allow-scripts" style="{style}" '
            f'srcdoc="{html.escape(self.report())}"></iframe>'
        )

    def __str__(self) -> str:
        return _engine.inspect(self._checked_path())

    def __repr__(self) -> str:
        return f"absim.{type(self).__name__}({str(self.path)!r})"


def array_of(dataset: Any) -> Array:
    values: Array = dataset[()]
    return values.view(np.bool_) if values.dtype == np.uint8 else values


def child(file: Any, group: str, name: str, what: str) -> Any:
    known = [each for each in file.get(group, ()) if not each.startswith("_")]
    if name not in file.get(group, ()):
        choices = f"there are {', '.join(known)}" if known else "there is none at all"
        raise InputError(f"absim: error: the result has no {what} '{name}'; {choices}")
    return file[group][name]


class Result(Saved):
    """The result file of one run. `timestep` names a snapshot; the default is the final state."""

    def __init__(self, path: PathLike, folder: TemporaryFolder | None = None) -> None:
        super().__init__(path, folder, "")
        if folder is None:
            self._vectors  # noqa: B018 - reading them shows whether this is a result file

    def __reduce__(self) -> tuple[Any, ...]:
        """A temporary file goes along with its Result to another process."""
        if self._folder is None or self._folder.made not in self.path.parents:
            return Result, (self.path,)
        return result_of_bytes, (self.path.read_bytes(),)

    @cached_property
    def _vectors(self) -> set[tuple[str, str]]:
        return _engine.vector_members(self._checked_path())

    def _open(self) -> Any:
        return h5py.File(self._checked_path())

    def _group(self, file: Any, type: str, timestep: int | None) -> Any:
        state = (
            "/final"
            if timestep is None
            else child(file, "snapshots", str(timestep), "snapshot").name
        )
        return child(file, state, type, "type")

    @property
    def run(self) -> dict[str, Any]:
        """How the run went: `steps`, `seed`, `ranks`, `simulate_seconds` and more."""
        with self._open() as file:
            attributes = file["run"].attrs if "run" in file else {}
            return {name: value.item() for name, value in attributes.items()}

    @property
    def types(self) -> list[str]:
        with self._open() as file:
            return list(file.get("final", ()))

    @property
    def timesteps(self) -> list[int]:
        """Those of the snapshots."""
        with self._open() as file:
            return sorted(map(int, file.get("snapshots", ())))

    def series(self, name: str) -> Array:
        with self._open() as file:
            return array_of(child(file, "series", name, "series"))

    def series_frame(self) -> "pd.DataFrame":
        """All series, by timestep."""
        with self._open() as file:
            return frame_of_series(
                {
                    name: (file["series_steps"][name][()], array_of(values))
                    for name, values in file.get("series", {}).items()
                }
            )

    def ids(self, type: str, timestep: int | None = None) -> Array:
        return self.member(type, "_id", timestep)

    def member(self, type: str, name: str, timestep: int | None = None) -> Array:
        """In ascending id."""
        with self._open() as file:
            return array_of(child(file, self._group(file, type, timestep).name, name, "member"))

    def grid(self, type: str, name: str, timestep: int | None = None) -> Array:
        """A member of a grid's places, indexed as [y, x] or [z, y, x]."""
        with self._open() as file:
            shape = self._group(file, type, timestep).attrs.get("shape")
        if shape is None:
            raise InputError(f"absim: error: {type} is not the place type of a grid")
        values = self.member(type, name, timestep)
        return values.reshape(*shape, *values.shape[1:])

    def frame(self, type: str, timestep: int | None = None) -> "pd.DataFrame":
        """A row for each agent or place, by its id, or by its name if the graph has names."""
        with self._open() as file:
            group = self._group(file, type, timestep)
            members = {name: array_of(data) for name, data in group.items() if name != "_name"}
            ids = members.pop("_id")
            names = file.get(f"final/{type}/_name")
            vectors = {member for owner, member in self._vectors if owner == type}
            if names is None:
                return frame_of(members, vectors, ids)
            return frame_of(members, vectors, names.asstr()[()], "name")

    def snapshots(self, type: str) -> "pd.DataFrame":
        """The rows of all snapshots, by timestep and id."""
        import pandas as pd

        if not self.timesteps:
            raise InputError("absim: error: the result has no snapshots; set 'output.every'")
        return pd.concat(
            {step: self.frame(type, step) for step in self.timesteps}, names=["timestep"]
        )

    def records(self, name: str) -> "pd.DataFrame":
        with self._open() as file:
            fields = child(file, "records", name, "record")
            return frame_of({field: array_of(data) for field, data in fields.items()})


def result_of_bytes(content: bytes) -> Result:
    folder = TemporaryFolder()
    (folder.path / "run.h5").write_bytes(content)
    return Result(folder.path / "run.h5", folder)


class Sweep(Saved):
    """The folder of a sweep. Indexing it by a run's number gives that run's Result."""

    def __init__(self, path: PathLike, folder: TemporaryFolder | None = None) -> None:
        super().__init__(path, folder, "index.csv")

    def __reduce__(self) -> tuple[Any, ...]:
        """A temporary folder goes along with its Sweep to another process."""
        if self._folder is None or self._folder.made != self.path.parent:
            return Sweep, (self.path,)
        files = {path.name: path.read_bytes() for path in self.path.iterdir() if path.is_file()}
        return sweep_of_bytes, (files,)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each run, with its seed, values, status and outcomes."""
        import pandas as pd

        text = io.StringIO(_engine.outcomes(self._checked_path()))
        return pd.read_csv(text, index_col="run", float_precision="round_trip")

    def series(self, name: str) -> "pd.DataFrame":
        """One series by timestep, with a column for each run that is done."""
        done = self.table.index[self.table["status"] == "done"]
        frame = side_by_side([self[run].series_frame()[name] for run in done], list(done))
        return frame.rename_axis(columns="run")

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[Result]:
        return (self[run] for run in range(len(self)))

    def __getitem__(self, run: int) -> Result:
        path = Path(self._checked_path()) / f"run-{range(len(self))[run]:04}.h5"
        return Result(path, self._folder or TemporaryFolder())


def sweep_of_bytes(files: dict[str, bytes]) -> Sweep:
    folder = TemporaryFolder()
    (folder.path / "runs.sweep").mkdir()
    for name, content in files.items():
        (folder.path / "runs.sweep" / name).write_bytes(content)
    return Sweep(folder.path / "runs.sweep", folder)
