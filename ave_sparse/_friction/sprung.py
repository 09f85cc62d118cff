"""A stiffness with a spring at each contact, K + J'S J, whose pattern outlasts any springs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._checks.arrays import Indices, Vector
from .._kernels.galerkin import Product
from .._kernels.level import LevelMatrix
from .._linalg.multigrid.hierarchy import transfer_by
from .._operators.sparse_rows import narrowed
from . import blocks


def _for_the_kernel(data: Vector, indices: Indices, indptr: Indices, used: Vector) -> LevelMatrix:
    """Wrap rows that are not empty. Any entry serves as a row's centre, if it keeps its value."""
    return LevelMatrix(indptr, indices, indptr[:-1], data, data[indptr[:-1]], used)


class Sprung:
    """`matrix` has the values for the latest springs S, which have a block for each contact."""

    def __init__(self, K: sparse.csr_array, J: sparse.csr_array, dim: int, unit: float) -> None:
        """`unit` is the stiffness that a 1 in S stands for."""
        rows, n = J.shape
        self.J, self.dim, self.unit = transfer_by(J, None), dim, unit
        touched = sparse.csr_array((np.ones(J.nnz), J.indices, J.indptr[::dim]), (rows // dim, n))
        self._springs = springs = narrowed(touched.T @ touched + sparse.eye_array(n, format="csc"))
        springs.sort_indices()
        # SciPy's sum drops zeros. It keeps NaN, which also shows where the springs' entries are.
        springs.data[:] = np.nan
        self.matrix = K + springs
        self._at = np.flatnonzero(np.isnan(self.matrix.data))
        self._without_springs = K[springs.tocoo().coords] if n else springs.data
        self.matrix.data[self._at] = self._without_springs

    def attach(self, S: Vector) -> None:
        """Replace the springs."""
        springs, (rows, n) = self._springs, self.J.P.shape
        source = _for_the_kernel(
            *blocks.csr_arrays(self.unit * S), S.any(axis=2).ravel().astype(float)
        )
        target = _for_the_kernel(springs.data, springs.indices, springs.indptr, np.empty(n))
        product = Product(self.J.R_rows, source, self.J.P_rows, rows, n)
        product.refresh(np.arange(n), target, springs.data)
        self.matrix.data[self._at] = self._without_springs + springs.data

    def below(self, K: sparse.csr_array, P: sparse.csr_array) -> Sprung:
        """Give the same springs to a coarser K, which P leads from."""
        return Sprung(K, self.J.P @ P, self.dim, self.unit)
