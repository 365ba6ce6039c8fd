"""A run that the caller steps, reads and changes."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from absim import _engine
from absim._frames import Array, frame_of, frame_of_series, join_components, with_names_of
from absim._inputs import is_from
from absim._request import Options, PathLike, TemporaryFolder, make_request
from absim._results import Result
from absim._values import numbers_of, plain_numbers, rows_for
from absim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack


class Member(NamedTuple):
    is_scalar: bool = True
    is_vector: bool = False


def array_of(column: _engine.Column, is_scalar: bool | None = None) -> Array:
    values = np.asarray(memoryview(column))
    return values[:, 0] if (values.shape[1] == 1 if is_scalar is None else is_scalar) else values


def column_of(numbers: Array) -> _engine.Column:
    return _engine.Column(np.ascontiguousarray(numbers).ravel())


class Simulation:
    """One run, which stands at its first timestep until you `step` it.

    The arguments are those of `absim.run`, but without an `output` nothing is written. With a
    `comm`, every rank must make the same calls in the same order. Each then gets and gives the rows
    of all ranks, or with `own=True` only those that it owns. Rows are in ascending id.
    """

    def __init__(self, model: PathLike, **options: "Unpack[Options]") -> None:
        output = options.get("output")
        self._output = Path(output).absolute() if output else None
        self._folder = TemporaryFolder()
        with self._folder.hidden_in_errors():
            self._engine = _engine.Simulation(make_request(model, options, self._folder))
        self._names = self._engine.names()

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the run's memory and the lock of its result file now."""
        self._engine.close()

    def step(self, count: int = 1) -> None:
        """Runs so many timesteps, or fewer if the model is done, and then the rest of `main`."""
        if count < 0:
            raise InputError(f"absim: error: cannot run {count} timesteps")
        self._engine.step(count)

    def run(self) -> None:
        """Runs all the timesteps that are left."""
        self.step(self._engine.timesteps())

    def call(self, step_function: str) -> None:
        """Runs one step function, whether or not `simulate` lists it. The timestep stays."""
        self._engine.call(step_function)

    def checkpoint(self) -> Path:
        """Writes one beside the `output`, from which `resume=True` continues."""
        return Path(self._engine.checkpoint())

    def result(self) -> Result:
        if self._output is None or not self._engine.has_finished():
            raise InputError("absim: error: there is a result once a run with an output is done")
        return Result(self._output, self._folder)

    @property
    def timestep(self) -> int:
        return self._engine.timestep()

    @property
    def is_done(self) -> bool:
        return self._engine.is_done()

    @property
    def types(self) -> list[str]:
        return list(self._names["types"])

    def count(self, type: str) -> int:
        return self._engine.count(type)

    def _members(self, type: str) -> dict[str, Member]:
        return {
            name: Member(is_scalar, is_vector)
            for name, is_scalar, is_vector in self._engine.describe(type)
        }

    def _numbers(self, type: str, name: str, values: Any, keeps_nan: bool = False) -> Array:
        def read(texts: list[str]) -> Array:
            return array_of(self._engine.read_texts(type, name, texts), False)

        return numbers_of(name, values, read, keeps_nan)

    def _labels(self, type: str, own: bool) -> Array:
        """The ids, or the names if the places of a graph have any."""
        ids = self.ids(type, own=own)
        names = self._engine.names_of_places() if type in self._names["places"] else []
        return np.array(names, object)[ids] if names else ids

    def ids(self, type: str, *, own: bool = False) -> Array:
        return array_of(self._engine.members(type, [], own)["_id"])

    def member(self, type: str, name: str, *, own: bool = False) -> Array:
        """A copy, in the member's type. A vector or array has a row for each agent."""
        return array_of(
            self._engine.members(type, [name], own)[name], self._members(type)[name].is_scalar
        )

    def grid(self, type: str, name: str) -> Array:
        """A member of a grid's places, indexed as [y, x] or [z, y, x]."""
        values = self.member(type, name)
        if type not in self._names["places"] or not self._engine.shape():
            raise InputError(f"absim: error: {type} is not the place type of a grid")
        return values.reshape(*self._engine.shape(), *values.shape[1:])

    def frame(self, type: str, *, own: bool = False) -> "pd.DataFrame":
        """A row for each agent or place, by its id, or by its name if the graph has names."""
        members = self._members(type)
        columns = self._engine.members(type, list(members), own)
        arrays = {name: array_of(columns[name], each.is_scalar) for name, each in members.items()}
        vectors = {name for name, each in members.items() if each.is_vector}
        ids = array_of(columns["_id"])
        names = self._engine.names_of_places() if type in self._names["places"] else []
        if names:
            return frame_of(arrays, vectors, np.array(names, object)[ids], "name")
        return frame_of(arrays, vectors, ids)

    def set_member(self, type: str, name: str, values: ArrayLike, *, own: bool = False) -> None:
        """Takes what `member` or `grid` gives, or one value for all.

        A Series or DataFrame sets the rows whose ids are in its index. Words and missing values
        are read as in a table.
        """
        member = self._members(type).get(name, Member())
        numbers = self._numbers(type, name, values, keeps_nan=True)
        index: Any = getattr(values, "index", None) if is_from("pandas", values) else None
        # A DataFrame for a member that is one number is a grid, whose index counts lines.
        if index is not None and numbers.ndim == (1 if member.is_scalar else 2):
            labels = self._labels(type, own) if index.dtype.kind == "O" else self.ids(type, own=own)
            if (rows := rows_for(index, labels, name)) is not None:
                given, numbers = numbers, self.member(type, name, own=own)
                numbers = plain_numbers(name, numbers.astype(np.result_type(numbers, given)))
                numbers[rows] = given
        shape = self._engine.shape() if type in self._names["places"] else []
        if numbers.ndim == (0 if member.is_scalar else 1):
            numbers = np.broadcast_to(numbers, (len(self.ids(type, own=own)), *numbers.shape))
        elif (
            shape
            and numbers.ndim == len(shape) + (not member.is_scalar)
            and list(numbers.shape[: len(shape)]) != shape
        ):
            raise InputError(
                f"absim: error: the grid has the shape {tuple(shape)}, not {numbers.shape}"
            )
        elif (
            not member.is_scalar
            and numbers.ndim == 2
            and not own
            and len(numbers) != self.count(type)
        ):
            raise InputError(
                f"absim: error: '{name}' needs {self.count(type)} rows, not {len(numbers)}"
            )
        self._engine.set_member(type, name, column_of(numbers), own)

    def add(
        self, type: str, members: "Mapping[str, ArrayLike] | pd.DataFrame", *, own: bool = False
    ) -> Array:
        """Adds agents, and returns their ids.

        Each member has a value for each agent, or one for all. One with a default may be left out.
        """
        known = self._members(type)
        columns = with_names_of(known, dict(members.items()))
        for name, member in known.items():
            join_components(columns, name, member.is_vector)
        arrays = {}
        for name, values in columns.items():
            member = known.get(name, Member())
            numbers = self._numbers(type, name, values)
            arrays[name] = (
                numbers[None] if numbers.ndim == (0 if member.is_scalar else 1) else numbers
            )
        lengths = {len(np.atleast_1d(numbers)) for numbers in arrays.values()} - {1}
        if len(lengths) > 1:
            raise InputError(f"absim: error: the members have different lengths: {sorted(lengths)}")
        count = lengths.pop() if lengths else 1
        rows = {
            name: column_of(np.broadcast_to(numbers, (count, *numbers.shape[1:])))
            for name, numbers in arrays.items()
        }
        return array_of(self._engine.add(type, rows, own))

    def remove(self, type: str, ids: ArrayLike) -> None:
        """Removes the agents that any rank names."""
        array = np.asarray(ids)
        if array.size > 0 and array.dtype.kind not in "iu":
            raise InputError(f"absim: error: ids are integers, not of type {array.dtype}")
        self._engine.remove(type, column_of(array.astype(np.int64)))

    def series(self, name: str) -> Array:
        return array_of(self._engine.series(name)[1])

    def series_frame(self) -> "pd.DataFrame":
        """All series so far, by timestep."""
        columns = {name: self._engine.series(name) for name in self._names["series"]}
        return frame_of_series(
            {name: (array_of(steps), array_of(values)) for name, (steps, values) in columns.items()}
        )

    def records(self, name: str) -> "pd.DataFrame":
        return frame_of(
            {field: array_of(each) for field, each in self._engine.records(name).items()}
        )

    def _components(self, name: str) -> list[str]:
        """The engine keeps each component of a vector as a global of its own."""
        parts = [f"{name}.{axis}" for axis in "xyz" if f"{name}.{axis}" in self._names["globals"]]
        return parts if len(parts) > 1 else []

    def get_global(self, name: str) -> Any:
        """A number or an array. A part of a struct is named as in "rule.limit"."""
        if parts := self._components(name):
            return np.stack([self.get_global(part) for part in parts], axis=-1)
        values = array_of(self._engine.get_global(name))
        return values[0] if len(values) == 1 else values

    def set_global(self, name: str, values: ArrayLike) -> None:
        numbers = plain_numbers(name, values)
        parts = self._components(name)
        if parts and numbers.shape[-1:] != (len(parts),):
            raise InputError(f"absim: error: '{name}' is a vector of {len(parts)} numbers")
        for index, part in enumerate(parts):
            self._engine.set_global(part, column_of(numbers[..., index]))
        if not parts:
            self._engine.set_global(name, column_of(numbers))
