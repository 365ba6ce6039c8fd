"""Saves arrays, data frames and graphs as files that the engine reads like any others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from absim.errors import InputError

NUMBERS = (int, float, np.integer, np.floating, np.bool_)


def is_from(library: str, value: object) -> bool:
    """Tells without importing the library."""
    return any(kind.__module__.startswith(library) for kind in type(value).__mro__)


def argument_path(label: str, ending: str, folder: Path) -> Path:
    """The engine's messages show the `label` in place of a path in this folder."""
    (folder / "absim-arguments").mkdir(exist_ok=True)
    return folder / "absim-arguments" / f"{label.replace('/', '_')}.{ending}"


def save_input(name: str, label: str, value: Any, folder: Path) -> Path:
    """`name` is the model's for the input, and `label` how the caller has written the argument."""
    if is_from("pandas", value) and hasattr(value, "index"):
        frame = value if value.ndim == 2 else value.to_frame(value.name or name)
        return save_frame(frame, label, folder)
    is_undirected = is_from("networkx", value) and not value.is_directed()
    if is_from("networkx", value):
        datasets = of_networkx(value)
    elif is_from("scipy.sparse", value):
        matrix = value.tocsr()
        datasets = {"indptr": matrix.indptr, "indices": matrix.indices, "weight": matrix.data}
    elif isinstance(value, Mapping):
        datasets = {str(key): values for key, values in value.items()}
    else:
        datasets = of_array(name, label, value)

    path = argument_path(label, "h5", folder)
    with h5py.File(path, "w") as file:
        if is_undirected:
            file.attrs["undirected"] = 1
        for key, values in datasets.items():
            # Without times the file is the same in each run, as a checkpoint demands.
            file.create_dataset(key, data=storable(label, key, values), track_times=False)
    return path


def counts_from_zero(labels: Any) -> bool:
    return labels.names == [None] and np.array_equal(labels, range(len(labels)))


def save_frame(frame: Any, label: str, folder: Path) -> Path:
    """Labels that only count the rows or the columns are left out, as they say nothing."""
    has_header = not counts_from_zero(frame.columns)
    has_index = has_header and not counts_from_zero(frame.index)
    path = argument_path(label, "csv" if has_header else "txt", folder)
    index_label = "_index" if frame.index.names == [None] else None
    frame.to_csv(path, header=has_header, index=has_index, index_label=index_label, na_rep="nan")
    return path


def of_array(name: str, label: str, value: Any) -> dict[str, Any]:
    """A plain array may be a raster, a matrix or a list of edges. Only the model knows which."""
    array = value if isinstance(value, np.ndarray) else np.asarray(value)
    if array.dtype.names:
        return {field: array[field] for field in array.dtype.names}
    if array.ndim == 0:
        raise InputError(
            f"{label}: error: an input must be a path, an array, a dict of arrays, a data "
            f"frame or a graph, not {type(value).__name__}"
        )
    datasets = {name if array.ndim == 1 else "raster": array}
    if array.ndim == 2 and array.shape[1] in (2, 3):
        datasets |= dict(zip(["source", "target", "weight"], array.T, strict=False))
    return datasets


def of_networkx(graph: Any) -> dict[str, Any]:
    """Lists the edges by vertex, which keeps the vertices that have none."""
    numbers = {vertex: number for number, vertex in enumerate(graph)}
    edges = sorted(graph.edges(data=True), key=lambda edge: numbers[edge[0]])
    sources = [numbers[edge[0]] for edge in edges]
    datasets: dict[str, Any] = {
        "indptr": np.searchsorted(sources, np.arange(len(numbers) + 1)),
        "indices": np.array([numbers[edge[1]] for edge in edges], np.int64),
    }
    if all(isinstance(vertex, int | np.integer) and abs(int(vertex)) < 2**63 for vertex in graph):
        datasets["ids"] = np.array(list(graph), np.int64)
    else:
        datasets["names"] = [str(vertex) for vertex in graph]
    for key in sorted({key for edge in edges for key in edge[2] if isinstance(key, str)}):
        values = [edge[2].get(key) for edge in edges]
        if key == "weight":
            values = [1 if each is None else each for each in values]
        if key == "weight" or all(each is None or np.isscalar(each) for each in values):
            datasets.setdefault(key, np.fromiter(values, object, len(values)))
    return datasets


def storable(label: str, key: str, values: Any) -> Any:
    """A masked value becomes NaN, which the engine takes for a missing one."""
    if isinstance(values, np.ma.MaskedArray):
        is_exact = values.dtype.kind in "biuf" and (values.ndim > 1 or values.dtype.itemsize < 8)
        data = values.data if is_exact or values.dtype.kind == "f" else values.data.astype(object)
        values = np.where(values.mask, np.nan, data)
    array = np.asarray(values)
    if array.dtype.kind == "O" and all(isinstance(each, NUMBERS) for each in array.flat):
        has_floats = any(isinstance(each, float | np.floating) for each in array.flat)
        if not has_floats or all(
            isinstance(each, float) or abs(each) < 2**53 for each in array.flat
        ):
            array = np.array(array.tolist())
    if array.dtype.kind in "UO":
        texts = np.array([str(each) for each in array.flat], str).reshape(array.shape)
        return np.char.encode(texts, "utf-8")
    if array.dtype.kind not in "biufS":
        raise InputError(f"{label}: error: '{key}' is of type {array.dtype}")
    return array.astype(np.uint8) if array.dtype.kind == "b" else array
