"""Matrix Market files.

The numbers are read as a table, by NumPy. ``scipy.io.mmread`` refuses vectors, and reads
``2.5D+03`` and ``2,5`` as 2.5 and 2 without a word.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from ._limits import require_shape
from ._reading import Hints, Reading
from ._table import read_table
from ._triplets import positions

_BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket(.*)\n?", re.I | re.M)
_DATA_LINE = re.compile(r"^[ \t]*[^%#\s].*", re.M)
_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def _coordinate(table: Vector, shape: tuple[int, ...], pattern: bool, mirror: int) -> Any:
    if table.shape[1] != len(shape) + (not pattern):
        raise ValueError(f"its entries have {table.shape[1]} numbers each, against its banner")
    index = positions(table[:, : len(shape)], shape)
    values = np.ones(len(table)) if pattern else table[:, -1].copy()
    if len(shape) == 1:
        index, shape = (index[0], np.zeros_like(index[0])), (shape[0], 1)
    rows, columns = index
    if mirror:
        lower, upper = (
            (rows * shape[0] + columns)[rows > columns],
            (columns * shape[0] + rows)[rows < columns],
        )
        if len(upper) and np.isin(upper, lower).any():
            raise ValueError("it is marked symmetric but holds both triangles; mark it 'general'")
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, mirror * values[off])
    return sparse.coo_array((values, (rows, columns)), shape=shape)


def _array(values: Vector, shape: tuple[int, ...], mirror: int) -> Vector:
    if not mirror:
        return values.reshape(shape, order="F")
    matrix = np.zeros(shape)
    columns, rows = np.triu_indices(shape[0], mirror < 0)
    matrix[columns, rows] = mirror * values
    matrix[rows, columns] = values
    return matrix


def read_market(text: str, decimal: str | None) -> Any:
    """The matrix or vector; None if the text has no Matrix Market banner."""
    if not (banner := _BANNER.search(text, 0, 10_000)):
        return None
    kind, form, field, symmetry = [*banner[1].lower().split(), "", "", "", ""][:4]
    if field == "complex":
        raise ValueError("it is complex; only real problems are supported")
    fields = ("real", "double", "integer", "unsigned-integer", "pattern")
    known = kind in ("matrix", "vector") and form in ("coordinate", "array") and field in fields
    if not known or (symmetry or "general") not in _MIRROR:
        raise ValueError(f"its Matrix Market banner {banner[1].strip()[:80]!r} is not understood")
    dimensions, mirror = 2 if kind == "matrix" else 1, _MIRROR[symmetry or "general"]
    header = _DATA_LINE.search(text, banner.end())
    words = header[0].split() if header else []
    wanted = dimensions + (form == "coordinate")
    if not header or len(words) != wanted or not all(w.isdecimal() and len(w) < 30 for w in words):
        raise ValueError(f"the line after its banner must give the size as {wanted} whole numbers")
    shape = tuple(map(int, words[:dimensions]))
    require_shape(shape)
    if mirror and (dimensions == 1 or shape[0] != shape[1]):
        raise ValueError(f"it is marked {symmetry}, but is not square")
    if form == "coordinate":
        count = int(words[-1])
    else:
        count = shape[0] * (shape[0] + mirror) // 2 if mirror else int(np.prod(shape))
    body = text[header.end() :]
    if 2 * count > len(body):
        raise ValueError(f"its header claims {count} entries, more than the file can hold")
    table = np.empty((0, dimensions + (field != "pattern")))
    if count or _DATA_LINE.search(body):
        # The format's mark is the point. One given for the other files counts only if it has none.
        mark = "point" if decimal and "." in body else decimal
        hints = Hints(mark, vector=form == "array", size=count, headings=False)
        table = read_table(body, hints, Reading(), text.count("\n", 0, header.end()) + 1)
    found = len(table) if form == "coordinate" else table.size
    if found != count:
        raise ValueError(f"its header claims {count} entries, but it holds {found}")
    if form == "coordinate":
        return _coordinate(table, shape, field == "pattern", mirror)
    return _array(table.ravel(), shape, mirror)
