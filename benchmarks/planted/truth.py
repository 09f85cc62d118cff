"""The solution of the very equations that a solver is given, and what rounding could do to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.linalg import splu

from .verdicts import EPS, Error, promised

# Each refinement gains two digits or more, even on the longest beam. Most systems need two.
MOST_REFINEMENTS = 10
# So many perturbations find the order of the worst one's effect.
PROBES = 6
# The truth's own error is this share of what rounding in double precision could cause.
EXTRA_PRECISION = float(np.finfo(np.longdouble).eps) / EPS
# The label of entries that no error is measured on.
UNJUDGED = -1


class Equations:
    """A factorised square matrix, which may be given in extended precision."""

    def __init__(self, A: sparse.sparray) -> None:
        self.A = sparse.csr_array(A, dtype=np.longdouble)
        rounded = self.A.astype(float)
        self.magnitudes = abs(rounded)
        # Rows of one size keep a penalty from misleading the pivoting.
        self.row_scale = 1 / self.magnitudes.sum(axis=1)
        self.factors = splu(sparse.csc_array(sparse.diags_array(self.row_scale) @ rounded))

    def solve_roughly(self, b: np.ndarray) -> np.ndarray:
        """Solve in double precision, for a vector or for each column of a matrix."""
        return self.factors.solve((self.row_scale * b.T).T.astype(float))

    def solve(self, b: np.ndarray) -> np.ndarray:
        """Refine with residuals in extended precision, until the corrections stop shrinking."""
        x = np.zeros(len(b), np.longdouble)
        last_size = np.inf
        for _ in range(MOST_REFINEMENTS):
            correction = self.solve_roughly(b - self.A @ x)
            x += correction
            size = abs(correction).max()
            if size >= last_size / 2:
                break
            last_size = size
        return x.astype(float)

    def rounding(self, rng: Generator, x: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Estimate Skeel's bound ``eps |inv(A)| (|A| |x| + |b|)`` on the effect of rounded data.

        The probes have random signs, but for the first, which finds a smooth error.
        """
        signs = rng.choice([-1, 1], (len(x), PROBES))
        signs[:, 0] = 1
        terms = self.magnitudes @ abs(x) + abs(b)
        return EPS * abs(self.solve_roughly(terms[:, None] * signs)).max(axis=1)


class Truth(NamedTuple):
    """The values that a solver should find, be they unknowns or forces."""

    values: np.ndarray
    #: How far a rounding of the data could move each.
    rounding: np.ndarray
    #: Values with the same label are judged against the largest of them.
    labels: np.ndarray

    def relative(self, errors: np.ndarray) -> float:
        """The worst, over the labels, of the largest error over the largest value."""
        parts = [self.labels == label for label in np.unique(self.labels) if label != UNJUDGED]
        ratios = [abs(errors[part]).max() / abs(self.values[part]).max() for part in parts]
        return float(np.max(ratios))

    def error(self, found: np.ndarray) -> Error:
        """The true error of an answer."""
        return Error(self.relative(found - self.values), self.relative(self.rounding))


def solved(rng: Generator, A: sparse.sparray, b: np.ndarray, labels: np.ndarray) -> Truth:
    """The truth about ``A x = b``."""
    equations = Equations(A)
    x = equations.solve(b)
    return Truth(x, equations.rounding(rng, x, b), labels)


def is_accurate(error: Error, tol: float) -> bool:
    """Whether a success keeps its promise. If rounding bars that, it should not be a success."""
    return error.size <= promised(tol) + EXTRA_PRECISION * error.rounding
