"""Dense matrices, held in C order."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checks.arrays import Vector, not_finite, real_array
from .._kernels.rows import Rows
from .._kernels.structure import survey_dense
from .base import Exponents, Pairs, StoredOperator, Survey, square_size


class DenseOperator(StoredOperator):
    def __init__(self, matrix: Vector, name: str) -> None:
        diagonal = np.empty(square_size(matrix.shape, name))
        facts = survey_dense(matrix, diagonal)
        if facts is None:
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            raise not_finite(name, matrix[row, column], f"row {row}, column {column}")
        super().__init__(name, diagonal, Rows.of_dense(matrix), Survey(*facts))
        self.matrix = matrix

    @classmethod
    def checked(cls, value: Any, name: str, copy: bool = False) -> DenseOperator:
        """Wrap whatever a caller gave as a matrix. It is copied only if it must be, or `copy`."""
        matrix = real_array(value, name)
        if matrix.shape == (0,):
            matrix = matrix.reshape(0, 0)
        return cls(matrix.copy() if copy else matrix, name)

    def multiply(self, x: Vector) -> Vector:
        return self.matrix @ x

    def row_sizes(self) -> Vector:
        return np.maximum(self.matrix.max(axis=1), -self.matrix.min(axis=1))

    def as_array(self) -> Vector:
        return self.matrix

    def couplings(self, pairs: Pairs | None) -> Vector:
        A = self.matrix
        if pairs is None:
            out = np.zeros(((self.n + 1) // 2, 2))
            out[: self.n // 2, 0] = A.diagonal(1)[::2]
            out[: self.n // 2, 1] = A.diagonal(-1)[::2]
            return out
        i, j = pairs.T
        return np.column_stack([A[i, j], A[j, i]]) * (j >= 0)[:, None]

    def rescaled(self, rows: Exponents, columns: Exponents) -> DenseOperator:
        return DenseOperator(np.ldexp(self.matrix, rows[:, None] + columns), self.name)

    def scaled(self, exponent: int) -> DenseOperator:
        return DenseOperator(np.ldexp(self.matrix, exponent), self.name)
