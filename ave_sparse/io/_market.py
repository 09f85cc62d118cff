"""Matrix Market files.

The numbers are read as a table, by NumPy. ``scipy.io.mmread`` refuses vectors, and reads
``2.5D+03`` and ``2,5`` as 2.5 and 2 without a word.
"""

import math
import re
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import bandwidth

from ._limits import require_shape
from ._numbers import plain_table
from ._triplets import positions

_BANNER = re.compile(r"^[ \t]*%+[ \t]*MatrixMarket(.*)", re.I | re.M)
_KNOWN = (
    r"(matrix|vector) (coordinate|array) (real|double|(?:unsigned-)?integer|pattern)"
    r"(?:$| (general|symmetric|hermitian|skew-symmetric))"
)
_MIRROR = {"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def lone_triangle(matrix: Any) -> str | None:
    """Tell which triangle holds every entry off the diagonal, if just one does."""
    if sparse.issparse(matrix):
        rows, columns = matrix.nonzero()
        lower = (rows > columns).any()
        upper = (rows < columns).any()
    else:
        lower, upper = map(bool, bandwidth(matrix))
    if upper == lower:
        return None
    return "upper" if upper else "lower"


def mirrored(half: sparse.coo_array, sign: int = 1) -> sparse.coo_array:
    """Complete a symmetric or skew matrix, in memory that does not grow with its order."""
    rows, columns = half.coords
    off = (rows != columns) & (half.data != 0)
    places = np.ravel_multi_index((rows[off], columns[off]), half.shape)
    images = np.ravel_multi_index((columns[off], rows[off]), half.shape)
    if np.isin(places, images, kind="sort").any():
        raise ValueError("it is marked symmetric but holds both triangles; mark it 'general'")
    values = np.r_[half.data, sign * half.data[off]]
    return sparse.coo_array(
        (values, (np.r_[rows, columns[off]], np.r_[columns, rows[off]])), half.shape
    )


def _coordinate(table: np.ndarray, shape: tuple[int, ...], width: int, mirror: int) -> Any:
    if table.shape[1] != width:
        raise ValueError(f"its entries have {table.shape[1]} numbers each, against its banner")
    values = np.ones(len(table)) if width == len(shape) else table[:, -1].copy()
    matrix = sparse.coo_array((values, positions(table[:, : len(shape)], shape)), shape=shape)
    return mirrored(matrix, mirror) if mirror else matrix


def _array(values: np.ndarray, shape: tuple[int, ...], mirror: int) -> np.ndarray:
    if not mirror:
        return values.reshape(shape, order="F")
    matrix = np.zeros(shape)
    columns, rows = np.triu_indices(shape[0], mirror < 0)
    matrix[columns, rows] = mirror * values
    matrix[rows, columns] = values
    return matrix


def _entries(body: str, decimal: str | None) -> np.ndarray:
    # The format's mark is the point. One given for the other files counts only if it has none.
    if "." not in body and (decimal == "comma" or re.search(r",(?!\d{3}\b)", body)):
        body = body.replace(",", ".")
    try:
        return plain_table(body.split("\n"), None)
    except ValueError as error:
        raise ValueError(
            f"its entries must be plain numbers between spaces, as Matrix Market has them: {error}"
        ) from None


def read_market(text: str, decimal: str | None) -> Any:
    """Read the matrix or the vector. Give None if the text has no Matrix Market banner."""
    banner = _BANNER.search(text, 0, 10_000)
    if not banner:
        return None
    description = " ".join(banner[1].lower().split())
    known = re.match(_KNOWN, description)
    if not known:
        raise ValueError(
            f"its Matrix Market banner {description[:80]!r} is not that of a real matrix or vector"
        )
    kind, form, field, symmetry = known.groups()
    dimensions = 2 if kind == "matrix" else 1
    mirror = _MIRROR.get(symmetry, 0)
    header, _, body = re.sub("[%#].*", "", text[banner.end() :]).strip().partition("\n")
    words = header.split()
    wanted = dimensions + (form == "coordinate")
    if len(words) != wanted or not "".join(words).isdecimal():
        raise ValueError(f"the line after its banner must give the size as {wanted} whole numbers")
    shape = tuple(map(int, words[:dimensions]))
    require_shape(shape)
    if mirror and shape != shape[:1] * 2:
        raise ValueError(f"it is marked {symmetry}, but is not square")
    width = dimensions + (field != "pattern")
    table = _entries(body, decimal) if body else np.empty((0, width))
    if form == "coordinate":
        _require_count(int(words[-1]), len(table))
        return _coordinate(table, shape, width, mirror)
    _require_count(shape[0] * (shape[0] + mirror) // 2 if mirror else math.prod(shape), table.size)
    return _array(table.ravel(), shape, mirror)


def _require_count(claimed: int, found: int) -> None:
    if found != claimed:
        raise ValueError(f"its header claims {claimed} entries, but it holds {found}")
