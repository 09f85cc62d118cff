"""The standard problems of the AVE literature, and problems made from a known solution.

"The paper" is that of Luo, Liu, Chen and Wang.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._checks.arrays import Vector
from .._operators import StoredOperator, as_operator, as_sparse
from ._stencils import along_axes, three_point
from ._types import AVE, LCP, bounded, require_size


def _solved_by(A: Any, x: Vector) -> AVE:
    """Make the AVE with this matrix and this solution."""
    return AVE(A, A @ x - np.abs(x), solution=x)


def _sparse(K: Any) -> sparse.csr_array:
    """Check a caller's matrix, and return a sparse copy of it."""
    operator = as_operator(K, "K", copy=True)
    if not isinstance(operator, StoredOperator):
        raise TypeError("K must be a sparse or dense matrix, not an operator")
    return as_sparse(operator).matrix


def example_4_1() -> AVE:
    """The paper's Examples 3.1 and 4.1, with the start from which ``mgsm`` raises f."""
    A = np.array([[6, 1], [1, 6]]) / 4
    return AVE(A, np.array([0.25, 1]), np.array([0.6, 1.2]), np.array([-2, 39]) / 19)


def tridiagonal(n: int) -> AVE:
    """The paper's Example 4.2, with `n` unknowns."""
    require_size(n, "n")
    b = np.ones(n)
    b[::2] = 0.5
    return AVE(three_point(n, 0.75, 4, 0.75), b)


def example_4_3() -> AVE:
    """The paper's Example 4.3: the solution is a saddle of f, and ``mgsm`` cycles."""
    A = np.array([[1, 0.25], [0.25, 1]])
    return AVE(A, np.array([1, 0.5]), np.array([0.1, -1]), np.array([2.0, 4.0]))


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
    K = _sparse(K)
    A = K + sparse.eye_array(*K.shape)
    return _solved_by(A, np.random.default_rng(seed).standard_normal(K.shape[0]))


def planted_lcp(K: Any, seed: int = 0) -> LCP:
    """The LCP with ``M = K`` and a random solution, in which a tenth of the pairs are both zero."""
    M = _sparse(K)
    draw, value = np.random.default_rng(seed).random((2, M.shape[0]))
    x = value * (draw < 0.6)
    w = value * (draw > 0.7) * abs(M.diagonal())
    return bounded(M, w - M @ x, solution=x)
