"""What the linear problems share: exact data, and the way that a caller might pose it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

KINDS = ("solvable", "degenerate", "infeasible", "unbounded")
SIZES = (1, 2, 3, 4, 6, 9, 14, 20, 30, 60)
# A solve that takes longer than this on so small a problem counts as unsolved.
OPTIONS = {"max_time": 5.0}


def integers(rng: Generator, *shape: int, density: float = 1.0) -> np.ndarray:
    """Small whole numbers, so that what is planted in them is exact."""
    return 1.0 * rng.integers(-4, 5, shape) * (rng.random(shape) < density)


def box_around(rng: Generator, values: np.ndarray, degenerate: bool) -> tuple[np.ndarray, ...]:
    """Lower and upper limits that `values` meet, and forces that are complementary to them."""
    n = len(values)
    at_lower, at_upper = rng.random((2, n)) < [[0.35], [0.2]]
    below, above = rng.choice([1, 2, 5, np.inf, np.inf], (2, n))
    force = rng.integers(1, 5, n) * (rng.random(n) < (0.6 if degenerate else 1))
    sign = np.where(at_lower & at_upper, rng.choice([-1, 1], n), 1 * at_lower - at_upper)
    lower, upper = values - np.where(at_lower, 0, below), values + np.where(at_upper, 0, above)
    return lower, upper, 1.0 * sign * force


def diffusion(rng: Generator, n: int, drift: float = 0.0) -> np.ndarray:
    """A chain or a strip of unequal springs with no support, and a flow along it."""
    links = np.diag(rng.integers(1, 5, n - 1), 1) * 1.0
    if n > 8 and rng.random() < 0.5:
        links += np.diag(rng.integers(1, 5, n - 3), 3)
    links = (1 - drift) * links + (1 + drift) * links.T
    return np.diag(links.sum(axis=1)) - links


@dataclass
class Caller:
    """The units, the tolerance, the start and the habits with which a problem is posed."""

    rng: Generator
    #: Units are powers of two up to this exponent.
    reach: int
    tol: float
    penalty: float
    #: What stands for no limit.
    infinity: float

    @classmethod
    def drawn(cls, rng: Generator, reach: int | None = None) -> Caller:
        drawn = rng.choice([0, 3, 10, 20, 40])
        return cls(
            rng,
            reach=drawn if reach is None else reach,
            tol=rng.choice([1e-8, 1e-8, 1e-8, 1e-5, 1e-3]),
            penalty=rng.choice([0, 0, 0, 2.0**70, 2.0**100]),
            infinity=rng.choice([np.inf, np.inf, np.inf, 1e20, 1e30]),
        )

    def __str__(self) -> str:
        habits = f"penalty {self.penalty:g}, infinity {self.infinity:g}"
        return f"tol {self.tol:g}, units to 2**{self.reach}, {habits}"

    @property
    def allowed(self) -> float:
        """The error, beside data near 1, past which a success is false."""
        return max(100 * self.tol, self.tol**0.5, 1e-5)

    def units(self, n: int) -> np.ndarray:
        """Scattered, or in two blocks."""
        exponents = self.rng.integers(-self.reach, self.reach + 1, max(n, 2))
        if self.rng.random() < 0.3:
            exponents = exponents[(np.arange(n) < n / 2) * 1]
        return 2.0 ** exponents[:n]

    def start(self, n: int) -> np.ndarray | None:
        if self.rng.random() < 0.7:
            return None
        return self.rng.standard_normal(n) * self.rng.choice([1, 1e6, 1e12])

    def limits(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(lower, -self.infinity), np.minimum(upper, self.infinity)

    def matrix(self, array: np.ndarray) -> Any:
        return sparse.csr_array(array) if self.rng.random() < 0.5 else array
