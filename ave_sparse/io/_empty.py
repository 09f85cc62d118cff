"""The columns of a table that hold nothing: margins and spacers, or values that are missing."""

from itertools import zip_longest

import numpy as np

from ._lines import Row
from ._reading import Reading

_REMEDY = "fill in what is missing, or delete what is empty"


def without_empty_columns(
    rows: list[Row], names: list[str], reading: Reading
) -> tuple[list[Row], list[str]]:
    """Drop the columns that are empty in every row, unless the header promises their values."""
    is_filled = list(map(any, zip_longest(*(cells for _, cells in rows))))
    kept = [j for j, filled in enumerate(is_filled) if filled] or [0]
    if len(rows) == 1:  # A lone row has an empty cell and not an empty column.
        kept = list(range(kept[0], kept[-1] + 1))
    reading.columns = [j + 1 for j in kept]
    for j in sorted(set(range(len(is_filled))) - set(kept)):
        if kept[0] < j < len(names) <= len(is_filled) and names[j]:
            raise ValueError(f"column {j + 1}, {names[j][:40]!r}, is empty; {_REMEDY}")
        reading.empty.append(j + 1)
    if reading.empty:
        rows = [(k, [cells[j] for j in kept if j < len(cells)]) for k, cells in rows]
        names = [names[j] for j in kept if j < len(names)]
    # A title that a spreadsheet has padded with delimiters names no column.
    return rows, names if all(names[1:]) else []


def refuse_missing_columns(table: np.ndarray, layout: str | None, reading: Reading) -> None:
    """Refuse a matrix that would be square if its empty columns had values."""
    count, width = table.shape
    inside = [j for j in reading.empty if reading.columns[0] < j < reading.columns[-1]]
    fault = f"column {(inside or reading.empty)[0]} is empty"
    counts = table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all()
    if inside and count == width and counts and not (reading.labels or layout):
        raise ValueError(f"{fault}, and the first could be values or an index column; {_REMEDY}")
    if 0 < count - width <= len(reading.empty):
        fault += f", which leaves {count} rows of {width} values"
        if inside or (width == 3 and not layout):
            raise ValueError(f"{fault}; {_REMEDY}, or give --layout (in Python, layout=)")
        # Some programs end every line with a delimiter.
        reading.doubts.append(fault)
