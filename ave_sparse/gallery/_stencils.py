"""Finite difference matrices."""

from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._operators.matrix_free import ColumnOperator


def three_point(n: int, left: Any, centre: Any, right: Any) -> sparse.csr_array:
    """Make the matrix whose row i is (left[i], centre[i], right[i]) about the diagonal."""
    left, centre, right = (np.broadcast_to(band, n) for band in (left, centre, right))
    bands = [left[1:], centre, right[:-1]]
    return sparse.diags_array(bands, offsets=(-1, 0, 1), shape=(n, n), format="csr", dtype=float)


def along_axes(*lines: sparse.csr_array) -> sparse.csr_array:
    """Add up one-dimensional operators on a grid. The first acts along the fastest index."""
    return reduce(partial(sparse.kronsum, format="csr"), lines)


def laplacian(m: int, dim: int) -> sparse.csr_array:
    """Assemble minus the Laplacian, for `m` points a side and a spacing of 1."""
    return along_axes(*[three_point(m, -1, 2, -1)] * dim)


def _laplacian_product(m: int, dim: int, x: Vector) -> Vector:
    x = x.reshape((m,) * dim)
    out = 2.0 * dim * x
    for axis in range(dim):
        source, target = x.swapaxes(0, axis), out.swapaxes(0, axis)
        target[1:] -= source[:-1]
        target[:-1] -= source[1:]
    return out.ravel()


def _laplacian_column(m: int, dim: int, j: int) -> tuple[list[int], list[float]]:
    """List the rows and the values of column j."""
    rows = [j]
    stride = 1
    for _ in range(dim):
        place = j // stride % m
        if place > 0:
            rows.append(j - stride)
        if place < m - 1:
            rows.append(j + stride)
        stride *= m
    return rows, [2.0 * dim] + [-1.0] * (len(rows) - 1)


def laplacian_operator(m: int, dim: int) -> ColumnOperator:
    """Return `laplacian` as an operator, which is never assembled."""
    n = m**dim
    product = partial(_laplacian_product, m, dim)
    column = partial(_laplacian_column, m, dim)
    return ColumnOperator((n, n), product, np.full(n, 2.0 * dim), column)
