"""From any SciPy sparse format to canonical CSR.

SciPy's conversions trust their index arrays, so those are checked here first. The generators of
faults are read only up to their first, so each check may rely on those before it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse


def require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise TypeError(f"{name} is complex; only real problems are supported")
    if dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not values of type {dtype}")


def _index_faults(index: Any, size: int, label: str) -> Iterator[str]:
    if not isinstance(index, np.ndarray) or index.ndim != 1 or index.dtype.kind not in "iu":
        yield f"{label} is not a vector of integers"
    for value in (index.min(), index.max()) if len(index) else ():
        if not 0 <= value < size:
            yield f"{label} holds the index {value}, outside 0 to {size - 1}"


def _compressed_faults(matrix: Any) -> Iterator[str]:
    major, minor = matrix.shape if matrix.ndim == 2 else (1, matrix.shape[0])
    if matrix.data.ndim != (3 if matrix.format == "bsr" else 1):
        yield f"data has {matrix.data.ndim} dimensions"
    if matrix.format == "csc":
        major, minor = minor, major
    elif matrix.format == "bsr":
        height, width = matrix.data.shape[1:]
        if not height or not width or major % height or minor % width:
            yield "the block size does not divide the shape"
        major //= height
        minor //= width
    indptr = matrix.indptr
    stored = min(np.size(matrix.indices), len(matrix.data))
    yield from _index_faults(indptr, stored + 1, "indptr")
    if len(indptr) != major + 1:
        yield f"indptr has {len(indptr)} entries, not {major + 1}"
    if indptr[0] != 0 or (indptr[1:] < indptr[:-1]).any():
        yield "indptr must start at 0 and never fall"
    yield from _index_faults(matrix.indices[: indptr[-1]], minor, "indices")


def _faults(matrix: Any) -> Iterator[str]:
    if matrix.format in ("csr", "csc", "bsr"):
        yield from _compressed_faults(matrix)
    elif matrix.format == "coo":
        for index, size, label in zip(matrix.coords, matrix.shape, ("row", "col"), strict=False):
            if np.shape(index) != matrix.data.shape:
                yield f"{label} and data differ in length"
            yield from _index_faults(index, size, label)
    elif matrix.format == "dia":
        if matrix.data.ndim != 2 or np.shape(matrix.offsets) != matrix.data.shape[:1]:
            yield "data must have one row for each offset"
    elif matrix.format == "lil":
        lengths = list(map(len, matrix.rows))
        if len(lengths) != matrix.shape[0] or lengths != list(map(len, matrix.data)):
            yield "rows and data differ in length"


def require_sound(matrix: Any, name: str) -> None:
    """Raise ValueError if SciPy could read out of bounds in this sparse matrix."""
    for fault in _faults(matrix):
        raise ValueError(f"{name} has a corrupt {matrix.format.upper()} structure: {fault}")


def checked_csr(matrix: Any, name: str) -> sparse.csr_array:
    """Return a float64 copy with sorted indices and no duplicates."""
    require_real(matrix.dtype, name)
    require_sound(matrix, name)
    # Values become float64 before duplicates are summed, or small integers would wrap around.
    if matrix.format in ("csr", "csc", "bsr"):
        used = matrix.indptr[-1]
        arrays = (np.array(matrix.data[:used], float), matrix.indices[:used], matrix.indptr)
        copy = getattr(sparse, f"{matrix.format}_array")(arrays, shape=matrix.shape, copy=True)
    elif matrix.format == "coo":
        copy = sparse.coo_array((np.array(matrix.data, float), matrix.coords), shape=matrix.shape)
    else:
        copy = matrix.tocsr().astype(float)
        require_sound(copy, name)
    result = sparse.csr_array(copy)
    result.sum_duplicates()
    return result
