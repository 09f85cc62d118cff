"""The columns of a table that hold nothing: margins and spacers, or values that are missing."""

from __future__ import annotations

import numpy as np

from .._checks.arrays import Vector
from ._lines import Row
from ._reading import Hints, Reading


def which_are_empty(columns: list[int]) -> str:
    listed = ", ".join(map(str, columns[:8])) + (", ..." if columns[8:] else "")
    return f"columns {listed} are empty" if columns[1:] else f"column {listed} is empty"


def without_empty_columns(
    rows: list[Row], names: list[str], hints: Hints, reading: Reading
) -> tuple[list[Row], list[str]]:
    """Drop the columns that are empty in every row, unless the header promises their values."""
    width = max(len(cells) for _, cells in rows)
    empty = {j for j in range(width) if not any(any(cells[j : j + 1]) for _, cells in rows)}
    filled = [j for j in range(width) if j not in empty] or [0]
    left, right = filled[0], filled[-1] + 1
    # A lone row, or a format with no room for spacers, has an empty cell and not an empty column.
    if len(rows) == 1 or not hints.headings:
        filled = list(range(left, right))
    kept = set(filled)
    reading.columns = [j + 1 for j in filled]
    reading.empty = [j + 1 for j in range(width) if j not in kept]
    headed = len(names) == len(rows[0][1]) and all(names[1:])
    for j, name in enumerate(names):
        promised = name and (headed or j < right)
        if promised and j > left and j not in kept:
            raise ValueError(f"column {j + 1}, {name[:40]!r}, is empty; fill it in, or delete it")
    if not any(names[right:]):
        names = [name for j, name in enumerate(names) if j in kept]
    if reading.empty:
        rows = [(k, [cells[j] for j in filled if j < len(cells)]) for k, cells in rows]
    return rows, names if all(names[1:]) else []


def _are_plausible_triplets(table: Vector) -> bool:
    """Whether they give a matrix an entry in each of its rows and columns."""
    if table.shape[1] != 3:
        return False
    rows, columns = np.unique(table[:, 0]), np.unique(table[:, 1])
    return np.array_equal(rows, columns) and np.array_equal(rows, np.arange(len(rows)) + 1)


def refuse_missing_columns(table: Vector, layout: str | None, reading: Reading) -> None:
    """Refuse a matrix that would be square if its empty columns had values."""
    (count, width), empty = table.shape, reading.empty
    inside = [j for j in empty if reading.columns[0] < j < reading.columns[-1]]
    missing = 0 < count - width <= len(empty)
    counting = any((table[:, 0] == np.arange(count) + start).all() for start in (0, 1))
    if inside and count == width and counting and not (reading.labels or layout):
        raise ValueError(
            f"{which_are_empty(inside)}, and the first could be values or an index column; "
            "fill in what is missing, or delete what is empty"
        )
    if not missing:
        return
    fault = f"{which_are_empty(empty)}, which leaves {count} rows of {width} values"
    # Some programs end every line with a delimiter.
    if (layout == "dense" or width != 3) and not inside:
        reading.doubts.append(fault)
    elif _are_plausible_triplets(table) and not (inside or reading.labels):
        reading.doubts.append(f"{fault}; they were read as 'i j value' triplets")
    else:
        raise ValueError(f"{fault}; fill in what is missing, or delete what is empty")
