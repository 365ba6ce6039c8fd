"""Turns the values that a caller gives a running simulation into numbers for the engine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from absim._frames import Array
from absim._inputs import NUMBERS
from absim.errors import InputError

# Reads texts as a table's column for one member is read. A row has a number for each component.
ReadTexts = Callable[[list[str]], Array]


def plain_numbers(name: str, values: Any) -> Array:
    """As 64 bits each, which the engine then checks against the member's type."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        array = np.array(array.tolist())
    if array.dtype.kind not in "biuf":
        raise InputError(f"absim: error: '{name}' takes numbers, not values of type {array.dtype}")
    is_whole = array.dtype.kind != "f" and array.max(initial=0) <= np.iinfo(np.int64).max
    return array.astype(np.int64 if is_whole else np.float64, copy=False)


def numbers_of(name: str, values: Any, read: ReadTexts, keeps_nan: bool = False) -> Array:
    """Words and missing values go by the rules of tables. `keeps_nan` lets a float be NaN."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        items = np.array(array.tolist(), object)
        array = (
            np.array(items.tolist())
            if all(isinstance(each, NUMBERS) for each in items.flat)
            else items
        )
    is_masked = np.broadcast_to(
        values.mask if isinstance(values, np.ma.MaskedArray) else False, array.shape
    )
    if array.dtype.kind in "OSU":
        return read_all(np.where(is_masked, "", array.astype(str)), read)

    numbers = plain_numbers(name, array)
    is_nan = np.isnan(numbers) & ~is_masked
    if keeps_nan and read([]).dtype.kind == "f":
        is_nan = np.zeros_like(is_nan)
    for is_missing, text in (is_masked, ""), (is_nan, "nan"):
        if is_missing.any():
            numbers = np.where(is_missing, read_all(np.full(array.shape[-1:], text), read), numbers)
    return numbers


def read_all(texts: Array, read: ReadTexts) -> Array:
    """The last axis of the `texts` is that of a vector's components, if the member has any."""
    distinct, positions = np.unique(texts, return_inverse=True)
    table = read(distinct.tolist())
    components = np.arange(texts.shape[-1]) % table.shape[1] if texts.ndim else 0
    return np.asarray(table[positions.reshape(texts.shape), components])


def rows_for(labels: Any, ids: Any, name: str) -> Array | None:
    """The row of each label of a pandas index, or None if the index only counts the rows."""
    import pandas as pd

    if (
        labels.names == [None]
        and len(labels) == len(ids)
        and np.array_equal(labels, range(len(ids)))
    ):
        return None
    rows: Array = pd.Index(ids).get_indexer(labels)
    if (rows < 0).any() or labels.has_duplicates:
        wrong = labels[rows < 0] if (rows < 0).any() else labels[labels.duplicated()]
        raise InputError(
            f"absim: error: the index of the values for '{name}' has {wrong[0]!r}, which is "
            f"{'no id' if (rows < 0).any() else 'there twice'}; to give them in order of id, pass "
            "values.to_numpy()"
        )
    return rows
