"""Sparse, dense and matrix-free operators behind one protocol."""

from typing import Any

import numpy as np
from scipy import sparse

from .._system.parallel import ThreadPool
from .base import Operator, StoredOperator
from .dense import DenseOperator
from .matrix_free import MatrixFreeOperator
from .sparse_rows import SparseOperator, as_sparse

__all__ = [
    "DenseOperator",
    "MatrixFreeOperator",
    "Operator",
    "SparseOperator",
    "StoredOperator",
    "as_operator",
    "as_sparse",
    "is_matrix_free",
    "transposed",
]


def is_matrix_free(value: Any) -> bool:
    """Return whether `value` is meant as an operator, and not as an array of numbers."""
    if isinstance(value, np.ndarray | list | tuple) or sparse.issparse(value):
        return False
    if hasattr(value, "matvec") or hasattr(value, "column"):
        return True
    return hasattr(value, "shape") and not hasattr(value, "__array__")


def as_operator(value: Any, name: str, copy: bool = False, workers: int = 1) -> Operator:
    """Check a caller's square matrix. With `copy`, later changes to it have no effect."""
    if type(value) is not np.ndarray:
        if sparse.issparse(value):
            with ThreadPool(workers) as pool:
                return SparseOperator.checked(value, name, copy, pool)
        if is_matrix_free(value):
            return MatrixFreeOperator(value, name)
    return DenseOperator.checked(value, name, copy)


def transposed(A: Operator) -> Operator:
    if isinstance(A, StoredOperator):
        return as_operator(A.matrix.T, A.name)
    assert isinstance(A, MatrixFreeOperator)
    return A.transposed()
