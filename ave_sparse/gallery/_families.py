"""The standard families of the AVE literature, and problems made from a known solution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._checks.arrays import Vector
from .._operators import SparseOperator, StoredOperator, as_operator, as_sparse
from ._stencils import along_axes, three_point
from ._types import AVE, LCP, require_size


def _solved_by(A: Any, x: Vector) -> AVE:
    return AVE(A, A @ x - np.abs(x), solution=x)


def _sparse(K: Any) -> SparseOperator:
    operator = as_operator(K, "K", copy=True)
    if not isinstance(operator, StoredOperator):
        raise TypeError("K must be a sparse or dense matrix, not an operator")
    return as_sparse(operator)


def block_tridiagonal(m: int, symmetric: bool = True) -> AVE:
    """A well-conditioned problem on an `m` by `m` grid, solved by ``(-1, 1, -1, ...)``."""
    require_size(m, "m")
    skew = 0.0 if symmetric else 0.5
    line = three_point(m, -1 - skew, 4, -1 + skew)
    return _solved_by(along_axes(line, line), np.arange(m * m) % 2 * 2.0 - 1)


def random_dense(n: int, seed: int = 0) -> AVE:
    """Mangasarian's family: dense, nonsymmetric and indefinite, with singular values above 1."""
    require_size(n, "n")
    generator = np.random.default_rng(seed)
    entries = generator.uniform(-10, 10, size=(n, n))
    least = linalg.svdvals(entries).min() * generator.uniform(0.1, 1)
    return _solved_by(entries / least, generator.uniform(-1, 1, size=n))


def planted_ave(K: Any, seed: int = 0) -> AVE:
    """The AVE with ``A = K + I`` and a normally distributed solution."""
    operator = _sparse(K)
    A = operator.matrix + sparse.eye_array(operator.n, format="csr")
    return _solved_by(A, np.random.default_rng(seed).standard_normal(operator.n))


def planted_lcp(K: Any, seed: int = 0) -> LCP:
    """The LCP with ``M = K`` and a random solution, in which a tenth of the pairs are both zero."""
    operator = _sparse(K)
    M, n = operator.matrix, operator.n
    draw, value = np.random.default_rng(seed).random((2, n))
    x, w = value * (draw < 0.6), value * (draw > 0.7) * abs(operator.diagonal)
    return LCP(M, w - M @ x, np.zeros(n), np.full(n, np.inf), solution=x)
