"""Saves arrays, data frames and graphs as files that the engine reads like any others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from absim.errors import InputError


def is_from(library: str, value: object) -> bool:
    """Tells without importing the library."""
    return any(kind.__module__.startswith(library) for kind in type(value).__mro__)


def save_input(name: str, value: Any, folder: Path) -> Path:
    if is_from("pandas", value):
        return save_frame(value, folder / f"{name}.csv")
    if is_from("networkx", value):
        datasets = of_networkx(name, value)
    elif is_from("scipy.sparse", value):
        matrix = value.tocsr()
        datasets = {"indptr": matrix.indptr, "indices": matrix.indices, "weight": matrix.data}
    elif isinstance(value, Mapping):
        datasets = dict(value)
    else:
        datasets = of_array(name, value)
    path = folder / f"{name}.h5"
    with h5py.File(path, "w") as file:
        for key, values in datasets.items():
            # Without times the file is the same in each run, as a checkpoint demands.
            file.create_dataset(key, data=storable(name, key, values), track_times=False)
    return path


def save_frame(frame: Any, path: Path) -> Path:
    """An index that only counts the rows is left out, and any other may name the places."""
    counts_rows = frame.index.names == [None] and np.array_equal(frame.index, range(len(frame)))
    label = "id" if frame.index.names == [None] else None
    frame.to_csv(path, index=not counts_rows, index_label=label, na_rep="nan")
    return path


def of_array(name: str, value: Any) -> dict[str, Any]:
    """A plain array may be a raster or a list of edges. Only the model knows, so it gets both."""
    array = value if isinstance(value, np.ndarray) else np.asarray(value)
    if array.dtype.names:
        return {field: array[field] for field in array.dtype.names}
    if array.ndim == 0:
        raise InputError(
            f"absim: error: the input '{name}' must be a path, an array, a dict of arrays, a data "
            f"frame or a graph, not {type(value).__name__}"
        )
    datasets = {name if array.ndim == 1 else "raster": array}
    if array.ndim == 2 and array.shape[1] in (2, 3):
        datasets |= dict(zip(["source", "target", "weight"], array.T, strict=False))
    return datasets


def of_networkx(name: str, graph: Any) -> dict[str, Any]:
    """Lists the edges by vertex, which keeps the vertices that have none."""
    numbers = {vertex: number for number, vertex in enumerate(graph)}
    edges = sorted(graph.edges(data=True), key=lambda edge: numbers[edge[0]])
    sources = [numbers[edge[0]] for edge in edges]
    datasets: dict[str, Any] = {
        "indptr": np.searchsorted(sources, np.arange(len(numbers) + 1)),
        "indices": np.array([numbers[edge[1]] for edge in edges], np.int64),
    }
    if all(isinstance(vertex, int | np.integer) for vertex in graph):
        datasets["ids"] = np.array(list(graph), np.int64)
    else:
        datasets["names"] = [str(vertex) for vertex in graph]
    for key in sorted({key for edge in edges for key in edge[2] if isinstance(key, str)}):
        values = [edge[2].get(key, 1 if key == "weight" else None) for edge in edges]
        if all(isinstance(each, int | float | np.number | np.bool_) for each in values):
            datasets.setdefault(key, values)
    return datasets


def storable(name: str, key: str, values: Any) -> Any:
    """A masked value becomes NaN, which in a raster means no data."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, values.data)
    array = np.asarray(values)
    if array.dtype.kind in "UO":
        return np.char.encode(array.astype(str), "utf-8")
    if array.dtype.kind not in "biufS":
        raise InputError(f"absim: error: '{key}' of the input '{name}' is of type {array.dtype}")
    return array.astype(np.uint8) if array.dtype.kind == "b" else array
