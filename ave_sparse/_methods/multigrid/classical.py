"""Ruge and Stueben's coarsening, for scalar problems."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._checks.arrays import Vector
from ..._kernels.coarsen import interpolation, split_points, strong_connections
from ..._operators import SparseOperator

# Only negative entries count as strong: quadratic elements have large positive ones that mislead.
THETA = 0.25


def coarsen(
    A: SparseOperator, diagonal: Vector, anchored: NDArray[np.int8]
) -> tuple[sparse.csr_array, NDArray[np.intp]]:
    """The prolongation, and the coarse points."""
    n, arrays = A.n, (A.indptr, A.indices, A.data)
    indptr, indices = strong_connections(*arrays, anchored, THETA)
    is_coarse = split_points(indptr, indices)
    kept = np.flatnonzero(is_coarse)
    weights = interpolation(*arrays, diagonal, indptr, indices, is_coarse, anchored)
    # The copy lets go of the room that the kernel did not use.
    return sparse.csr_array(weights, shape=(n, len(kept)), copy=True), kept
