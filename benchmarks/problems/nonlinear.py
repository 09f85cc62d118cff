"""Nonlinear problems within bounds, and the check of an answer to one."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

import ave_sparse

from ..timing import Job
from .linear import TOL


class Model(NamedTuple):
    """``lb <= x <= ub``, complementary to ``fun(x)``."""

    fun: Callable[[np.ndarray], np.ndarray]
    jac: Callable[[np.ndarray], Any]
    lb: np.ndarray
    ub: np.ndarray | float = np.inf
    #: The error allowed. It exceeds the solver's tolerance, which is for weighted rows.
    tolerance: float = 10 * TOL

    @property
    def start(self) -> np.ndarray:
        return np.clip(0.0, self.lb, self.ub)

    def _violation(self, x: np.ndarray) -> float:
        return np.linalg.norm(np.clip(self.fun(x), x - self.ub, x - self.lb))

    def error(self, x: np.ndarray) -> float:
        """The natural residual, as a share of that at the start."""
        return self._violation(x) / self._violation(self.start)

    def check(self, result: OptimizeResult) -> None:
        if not (result.success and self.error(result.x) <= self.tolerance):
            raise AssertionError(f"a timed answer is wrong: {result.message}")


def job(model: Model) -> Job:
    bounds = (model.lb, model.ub)
    run = partial(ave_sparse.solve_mcp, model.fun, model.start, jac=model.jac, bounds=bounds)
    return Job(run, model.check)


def _square(cells):
    """The nodes of the unit square, and a mask of those on its edge."""
    line = np.linspace(0, 1, cells + 1)
    x, y = (v.ravel() for v in np.meshgrid(line, line, indexing="ij"))
    return x, y, (x % 1 == 0) | (y % 1 == 0)


def _slopes(cells):
    """Matrices that give du/dx and du/dy on each of two right triangles in every cell."""
    low, high = (sparse.eye_array(cells, cells + 1, k=k) for k in (0, 1))
    step = cells * (high - low)
    along = sparse.vstack([sparse.kron(step, side) for side in (low, high)])
    across = sparse.vstack([sparse.kron(side, step) for side in (low, high)])
    return sparse.csr_array(along), sparse.csr_array(across)


def bratu(cells):
    """-u'' = 6 exp(u), under a sloping ceiling."""
    (x, y, edge), (X, Y), area = _square(cells), _slopes(cells), cells**-2.0
    K = sparse.csr_array(X.T @ X + Y.T @ Y) * (area / 2)
    return Model(
        lambda u: K @ u - 6 * area * np.exp(u),
        lambda u: K - sparse.diags_array(6 * area * np.exp(u)),
        np.zeros(len(x)),
        np.where(edge, 0.0, 0.3 + 0.3 * x * y),
    )


def soap_film(cells):
    """The surface of least area over two bumps."""
    (x, y, edge), (X, Y), area = _square(cells), _slopes(cells), cells**-2.0 / 2
    nearest = np.minimum((x - 0.35) ** 2 + (y - 0.4) ** 2, 0.01 + (x - 0.7) ** 2 + (y - 0.65) ** 2)

    def fun(u):
        p, q = X @ u, Y @ u
        weight = area / np.sqrt(1 + p * p + q * q)
        return X.T @ (weight * p) + Y.T @ (weight * q)

    def jac(u):
        p, q = X @ u, Y @ u
        weight = area * (1 + p * p + q * q) ** -1.5
        xx, xy, yy = (sparse.diags_array(weight * v) for v in (1 + q * q, -p * q, 1 + p * p))
        return sparse.csr_array(X.T @ (xx @ X + xy @ Y) + Y.T @ (xy @ X + yy @ Y))

    return Model(fun, jac, np.where(edge, 0.0, 0.3 - 6 * nearest), np.where(edge, 0.0, np.inf))
