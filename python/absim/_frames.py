"""Data frames from arrays, with the columns that `absim export` writes, and the way back."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[Any]


def column_name(member: str, index: int, is_vector: bool) -> str:
    return f"{member}.{'xyz'[index]}" if is_vector else f"{member}[{index}]"


def frame_of(
    members: Mapping[str, Array], vectors: Container[str] = (), index: Any = None, label: str = "id"
) -> "pd.DataFrame":
    import pandas as pd  # only here, since it takes longer to load than many a run does

    columns = {}
    for name, values in members.items():
        if values.ndim == 1:
            columns[name] = values
        else:
            for i, column in enumerate(values.T):
                columns[column_name(name, i, name in vectors)] = column
    return pd.DataFrame(columns, None if index is None else pd.Index(index, name=label))


def frame_of_series(series: Mapping[str, tuple[Array, Array]]) -> "pd.DataFrame":
    """Takes the timesteps and values of each."""
    frames = [
        frame_of({name: values}, (), steps, "timestep") for name, (steps, values) in series.items()
    ]
    return side_by_side(frames) if frames else frame_of({}, (), [], "timestep")


def side_by_side(parts: Sequence[Any], keys: Sequence[Any] | None = None) -> "pd.DataFrame":
    """Joins frames or series by timestep. Several values of one timestep each keep a row."""
    import pandas as pd

    numbered = [
        part.set_axis([part.index, part.groupby(level=0).cumcount().to_numpy()], axis=0)
        for part in parts
    ]
    return pd.concat(numbered, axis=1, keys=keys).sort_index().droplevel(1)


def join_components(columns: dict[str, Any], member: str, is_vector: bool) -> None:
    """Replaces columns such as "pos.x" and "pos.y" with one for the member."""
    parts: list[Any] = []
    while (
        not (is_vector and len(parts) == 3)
        and column_name(member, len(parts), is_vector) in columns
    ):
        parts.append(columns.pop(column_name(member, len(parts), is_vector)))
    if parts:
        columns[member] = np.stack(np.broadcast_arrays(*parts), axis=-1)


def with_names_of(members: Mapping[str, Any], columns: dict[str, Any]) -> dict[str, Any]:
    """Respells columns such as "Age", "pos_x" and "legs_0" as the members that they stand for."""
    by_spelling = {normalised(name): name for name in members}
    renamed: dict[str, Any] = {}
    for column, values in columns.items():
        whole, _, part = normalised(column).rpartition("_")
        name = column
        if column not in members and normalised(column) in by_spelling:
            name = by_spelling[normalised(column)]
        elif (
            column not in members
            and whole in by_spelling
            and (part.isdigit() or part in tuple("xyz"))
        ):
            name = by_spelling[whole] + (f"[{part}]" if part.isdigit() else f".{part}")
        renamed[column if name in renamed or (name != column and name in columns) else name] = (
            values
        )
    return renamed


def normalised(name: str) -> str:
    return re.sub(r"[.[ ]", "_", str(name).lower().replace("]", ""))
