"""From any SciPy sparse format to canonical CSR.

SciPy's conversions trust their index arrays, so those are checked here first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse


def require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise TypeError(f"{name} is complex; only real problems are supported")
    if dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not values of type {dtype}")


def _index_fault(index: Any, size: int, label: str) -> str | None:
    if not isinstance(index, np.ndarray) or index.ndim != 1 or index.dtype.kind not in "iu":
        return f"{label} is not a vector of integers"
    if len(index) and (index.min() < 0 or index.max() >= size):
        value = index.min() if index.min() < 0 else index.max()
        return f"{label} holds the index {value}, outside 0 to {size - 1}"
    return None


def _compressed_fault(matrix: Any) -> str | None:
    major, minor = matrix.shape if matrix.ndim == 2 else (1, matrix.shape[0])
    if matrix.data.ndim != (3 if matrix.format == "bsr" else 1):
        return f"data has {matrix.data.ndim} dimensions"
    if matrix.format == "csc":
        major, minor = minor, major
    elif matrix.format == "bsr":
        height, width = matrix.data.shape[1:]
        if not height or not width or major % height or minor % width:
            return "the block size does not divide the shape"
        major, minor = major // height, minor // width
    indptr, stored = matrix.indptr, min(np.size(matrix.indices), len(matrix.data))
    if fault := _index_fault(indptr, stored + 1, "indptr"):
        return fault
    if len(indptr) != major + 1:
        return f"indptr has {len(indptr)} entries, not {major + 1}"
    if indptr[0] != 0 or (indptr[1:] < indptr[:-1]).any():
        return "indptr must start at 0 and never fall"
    return _index_fault(matrix.indices[: indptr[-1]], minor, "indices")


def _fault(matrix: Any) -> str | None:
    if matrix.format in ("csr", "csc", "bsr"):
        return _compressed_fault(matrix)
    if matrix.format == "coo":
        for index, size, label in zip(matrix.coords, matrix.shape, ("row", "col"), strict=False):
            if np.shape(index) != matrix.data.shape:
                return f"{label} and data differ in length"
            if fault := _index_fault(index, size, label):
                return fault
    elif matrix.format == "dia":
        offsets = matrix.offsets
        if matrix.data.ndim != 2 or np.shape(offsets) != matrix.data.shape[:1]:
            return "data must have one row for each offset"
    elif matrix.format == "lil":
        lengths = list(map(len, matrix.rows))
        if len(lengths) != matrix.shape[0] or lengths != list(map(len, matrix.data)):
            return "rows and data differ in length"
    return None


def require_sound(matrix: Any, name: str) -> None:
    if fault := _fault(matrix):
        raise ValueError(f"{name} has a corrupt {matrix.format.upper()} structure: {fault}")


def checked_csr(matrix: Any, name: str) -> sparse.csr_array:
    """A float64 copy with sorted indices and no duplicates."""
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
