"""`lsq_linear` with x >= 0, on sparse and dense matrices and on an operator."""

import numpy as np
from scipy import sparse

from benchmarks.problems.least_squares import Blur, blurred, job, spectra
from benchmarks.timing import Job

from .base import Case, Solves, side


def _smoothing(n: int) -> Job:
    """A smooth curve through noisy samples of a wave, which may not fall below zero."""
    noise = np.random.default_rng(0).normal(scale=0.3, size=n)
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    A = sparse.vstack([sparse.eye_array(n), 10 * bends], format="csr")
    return job(A, np.append(np.sin(np.arange(n) / 20) + noise, np.zeros(n - 2)))


def _operator(n: int) -> Job:
    blur = Blur(side(n), width=0.8, stars=0.1)
    return job(blur, blur.image)


class LeastSquares(Solves):
    cases = {
        "smoothing": Case(_smoothing, 10**6, 10**3),
        "blurred": Case(lambda n: job(*blurred(side(n))), 10**4, 10**3),
        "spectra": Case(lambda n: job(*spectra(n)), 10**3, compared=None),
        "operator": Case(_operator, 10**5, 10**3),
    }
