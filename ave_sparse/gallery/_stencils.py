"""Finite difference matrices."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse


def three_point(n: int, left: Any, centre: Any, right: Any) -> sparse.csr_array:
    """The matrix whose row i is (left[i], centre[i], right[i]) about the diagonal."""
    left, centre, right = (np.broadcast_to(band, n) for band in (left, centre, right))
    bands = [left[1:], centre, right[:-1]]
    return sparse.diags_array(bands, offsets=(-1, 0, 1), shape=(n, n), format="csr", dtype=float)


def along_axes(*lines: sparse.csr_array) -> sparse.csr_array:
    """The sum of one-dimensional operators on a grid. The first acts along the fastest index."""
    return sparse.csr_array(reduce(lambda K, line: sparse.kronsum(K, line, format="csr"), lines))


def laplacian(m: int, dim: int) -> sparse.csr_array:
    return along_axes(*[three_point(m, -1, 2, -1)] * dim)
