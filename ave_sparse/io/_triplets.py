"""Sparse matrices from lines of ``i j value``, and telling those from a dense matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._limits import MOST_ROWS, require_shape
from ._reading import Reading

_LAYOUT_FLAG = "say which with --layout dense or --layout triplets (in Python, layout=)"


def positions(index: Vector, shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Columns of indices that count from 1, as vectors that count from 0."""
    wrong = (index != np.floor(index)) | (index < 1) | (index > shape)
    if wrong.any():
        entry, axis = np.argwhere(wrong)[0]
        raise ValueError(
            f"entry {entry + 1} has the index {index[entry, axis]:.15g}, "
            f"but indices must be whole numbers from 1 to {shape[axis]}"
        )
    return tuple(index.T.astype(np.int64) - 1)


def _are_triplets(table: Vector) -> bool:
    if table.shape[1] != 3:
        return False
    index = table[:, :2]
    if len(table) == 3:
        whole = (index == np.floor(index)).all()
        from_zero = (np.sort(index, axis=0).T == [0, 1, 2]).all() and table[:, 2].all()
        if whole and (index.min() >= 1 or from_zero):
            raise ValueError(
                f"three columns could be 'i j value' triplets or a dense matrix; {_LAYOUT_FLAG}"
            )
        return False
    if len(table) > 3 and (table[0] == [index.max(), index.max(), len(table) - 1]).all():
        raise ValueError(
            "its first line could be a triplet, or the size and the count of the others; "
            "delete it, or keep it as an entry with --layout triplets (in Python, layout=)"
        )
    return True


def matrix_from_table(table: Vector, layout: str | None, reading: Reading) -> Any:
    if layout == "dense" or (layout is None and not _are_triplets(table)):
        return table
    if table.shape[1] != 3:
        raise ValueError(f"triplets have three columns, but it has {table.shape[1]}")
    try:
        rows, columns = positions(table[:, :2], (MOST_ROWS, MOST_ROWS))
    except ValueError as error:
        raise ValueError(f"read as 'i j value' triplets, {error}") from None
    shape = (int(max(rows.max(), columns.max())) + 1,) * 2
    require_shape(shape)
    return sparse.coo_array((table[:, 2].copy(), (rows, columns)), shape=shape)
