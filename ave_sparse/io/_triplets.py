"""Sparse matrices from lines of ``i j value``, and telling those from a dense matrix."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from ._empty import refuse_missing_columns
from ._limits import MOST_ROWS
from ._notes import NOTE
from ._reading import Hints, Reading

LAYOUT_FLAG = "say which with --layout dense or --layout triplets (in Python, layout=)"

_ROW = re.compile(r"i|ii|ia|r|(?:i_?)?rows?(?:[ _.]?(?:i|id|idx|ind|index|no))?|zeile|ligne", re.I)
_COLUMN = re.compile(
    r"j|jj|ja|c|(?:[ij]_?)?col(?:umn)?s?(?:[ _.]?(?:j|id|idx|ind|index|no))?|spalte|colonne", re.I
)


def triplet_columns(names: list[str]) -> list[int]:
    """Find where the row, the column and the value are, if the names say."""
    if len(names) != 3 or {name.lower() for name in names} == {"i", "j", "k"}:
        return []
    rows = [k for k, name in enumerate(names) if _ROW.fullmatch(name)]
    columns = [k for k, name in enumerate(names) if _COLUMN.fullmatch(name)]
    return [*rows, *columns, 3 - rows[0] - columns[0]] if len(rows) == len(columns) == 1 else []


def triplet_names(text: str, first_row: int) -> list[str]:
    """Find the names of triplets' columns in a heading, or in a comment as by ``numpy.savetxt``."""
    for line in reversed(text[:10_000].split("\n")[: first_row - 1]):
        for delimiter in r"[,;|\t]", r"\s":
            cells = [cell.strip(' "#%') for cell in re.split(delimiter, line)]
            names = [cell for cell in cells if cell and not NOTE.fullmatch(cell)]
            if triplet_columns(names):
                return names
    return []


def positions(index: np.ndarray, shape: tuple[int, ...]) -> tuple[Any, ...]:
    """Turn columns of indices that count from 1 into vectors that count from 0."""
    wrong = (index != np.floor(index)) | (index < 1) | (index > shape)
    if wrong.any():
        entry, axis = np.argwhere(wrong)[0]
        raise ValueError(
            f"read as 'i j value' triplets, entry {entry + 1} has the index "
            f"{index[entry, axis]:.15g}, but indices must be whole numbers "
            f"from 1 to {shape[axis]}; if these count from zero, add 1 to each"
        )
    return tuple(index.T.astype(np.int64) - 1)


def _could_count_from_zero(table: np.ndarray, hints: Hints) -> bool:
    """Tell whether lines with a zero index are as likely to be triplets as dense rows."""
    index = table[:, :2]
    has_no_zero_entry = bool(table[:, 2].all())
    if hints.columns:
        return has_no_zero_entry
    if len(table) != 3:
        return True
    # Three entries are a whole matrix only if it is a permutation, or a 2 x 2 triangle.
    permutation = (np.sort(index, axis=0).T == [0, 1, 2]).all()
    triangle = sorted(index.tolist()) in ([[0, 0], [0, 1], [1, 1]], [[0, 0], [1, 0], [1, 1]])
    return has_no_zero_entry and bool(permutation or triangle)


def _are_triplets(table: np.ndarray, hints: Hints, reading: Reading) -> bool:
    """Tell whether three unnamed columns are triplets. Where both readings fit, say so."""
    # Labelled rows are a dense matrix's, unless they are too many for a square one.
    if table.shape[1] != 3 or (reading.labels and len(table) <= 3):
        return False
    could_be_dense = len(table) == 3 if hints.square else hints.columns in (None, 3)
    if not could_be_dense:
        return True
    index = table[:, :2]
    if (index != np.floor(index)).any() or index.min() < 0:
        return False
    from_zero = index.min() == 0
    if from_zero and not _could_count_from_zero(table, hints):
        return False
    rows, columns = index.max(axis=0) + from_zero
    if hints.columns and (columns > hints.columns or hints.rows not in (None, rows)):
        return False
    if hints.rows not in (None, len(table)):
        return True

    doubt = f"three columns could be 'i j value' triplets or a dense matrix; {LAYOUT_FLAG}"
    if from_zero:
        raise ValueError(f"{doubt}; if triplets count from zero, add 1 to each index")
    # Few dense tables name every row and column, so one that does is read, with a warning.
    has_gaps = len(np.unique(index[:, 0])) < rows or len(np.unique(index[:, 1])) < columns
    if hints.columns or len(table) <= 3 or has_gaps:
        raise ValueError(doubt)
    reading.doubts.append(f"it was read as triplets, but {doubt}")
    return True


def _refuse_a_size_line(table: np.ndarray) -> None:
    if 0 < len(table) - 1 == table[0, 2] and (table[:, :2] <= table[0, :2]).all():
        raise ValueError(
            "its first line could be a triplet, or the size and the count of the others; "
            "delete it, or keep it as an entry with --layout triplets (in Python, layout=)"
        )


def _from_triplets(table: np.ndarray, hints: Hints) -> Any:
    """Build the matrix. It ends with its last entry, unless the problem says how wide it is."""
    if table.shape[1] != 3:
        raise ValueError(f"triplets have three columns, but it has {table.shape[1]}")
    rows, columns = positions(table[:, :2], (MOST_ROWS, hints.columns or MOST_ROWS))
    shape = int(rows.max()) + 1, hints.columns or int(columns.max()) + 1
    if hints.square:
        shape = max(shape), max(shape)
    return sparse.coo_array((table[:, 2].copy(), (rows, columns)), shape=shape)


def matrix_from_table(table: np.ndarray, hints: Hints, reading: Reading) -> Any:
    """Take the table for a dense matrix, or for the triplets of a sparse one."""
    order = triplet_columns(reading.names) if table.shape[1] == 3 else []
    if reading.empty and not order and hints.layout != "triplets":
        refuse_missing_columns(table, hints.layout, reading)
    if hints.layout == "dense":
        return table
    if order:
        table = table[:, order]
    if not hints.layout:
        if not order and not _are_triplets(table, hints, reading):
            return table
        _refuse_a_size_line(table)
    reading.names = []
    reading.labels = []
    return _from_triplets(table, hints)
