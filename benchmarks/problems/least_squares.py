"""Least squares with x >= 0, and the check of an answer by its optimality conditions."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

import ave_sparse

from ..timing import Job
from .linear import TOL

BOUNDS = (0, np.inf)


def check_fit(A: Any, b: np.ndarray, result: OptimizeResult) -> None:
    """The gradient must vanish where x > 0, and be positive or zero elsewhere."""
    x = result.x
    gradient = A.T @ (A @ x - b)
    downhill = np.where(x > 0, gradient, np.minimum(gradient, 0))
    optimal = np.linalg.norm(downhill) <= TOL * np.linalg.norm(A.T @ b)
    if not (result.success and (x >= 0).all() and optimal):
        raise AssertionError(f"a timed answer is wrong: {result.message}")


def job(A: Any, b: np.ndarray) -> Job:
    return Job(partial(ave_sparse.lsq_linear, A, b, BOUNDS), partial(check_fit, A, b))


def normal_draws(rows: int, columns: int, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Dense problems with normal entries."""
    normal = np.random.default_rng(0).normal
    return [(normal(size=(rows, columns)), normal(size=rows)) for _ in range(count)]


def blurred(pixels):
    """One pixel in ten is a star, seen through a Gaussian blur seven pixels wide, with noise."""
    generator, n = np.random.default_rng(0), pixels**2
    distance = np.subtract.outer(np.arange(pixels), np.arange(pixels))
    blur = sparse.csr_array(np.exp(-(distance**2) / 3) * (abs(distance) <= 3))
    A = sparse.kron(blur, blur, format="csr")
    A.eliminate_zeros()
    sky = generator.exponential(size=n) * (generator.random(n) < 0.1)
    return A, A @ sky + generator.normal(scale=0.01, size=n)


def spectra(peaks):
    """Overlapping Gaussian peaks, sampled twice a peak. The condition number is past 1e10."""
    generator = np.random.default_rng(0)
    samples, centres = np.linspace(0, peaks, 2 * peaks), np.linspace(0, peaks, peaks)
    A = np.exp(-(((samples[:, None] - centres) / 3.2) ** 2))
    amounts = generator.random(peaks) * (generator.random(peaks) < 0.3)
    return A, A @ amounts + generator.normal(scale=1e-3, size=2 * peaks)


class Blur(LinearOperator):
    """A Gaussian blur that counts its products, and a noisy image of stars seen through it."""

    def __init__(self, pixels, width, stars, seed=1):
        generator, n = np.random.default_rng(seed), pixels**2
        super().__init__(float, (n, n))
        distance = np.subtract.outer(np.arange(pixels), np.arange(pixels)) / width
        self.line, self.products = np.exp(-(distance**2) / 2) * (abs(distance) <= 3), 0
        sky = generator.exponential(size=n) * (generator.random(n) < stars)
        self.image = self.blurred(sky) + generator.normal(scale=0.01, size=n)

    def blurred(self, x):
        return (self.line @ x.reshape(self.line.shape) @ self.line).ravel()

    def entries(self):
        return np.kron(self.line, self.line)

    def _matvec(self, x):
        self.products += 1
        return self.blurred(x)

    _rmatvec = _matvec
