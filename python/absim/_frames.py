"""Data frames from arrays, with the columns that `absim export` writes, and the way back."""

from collections.abc import Container, Mapping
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
    """Takes the timesteps and values of each. The last value of a timestep counts."""
    import pandas as pd

    frames = [
        frame_of({name: values}, (), steps, "timestep") for name, (steps, values) in series.items()
    ]
    frames = [frame[~frame.index.duplicated(keep="last")] for frame in frames]
    return pd.concat(frames, axis=1).sort_index() if frames else frame_of({}, (), [], "timestep")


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
