"""Fits to data: convex problems with a nearly singular matrix, of which few variables end free."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ._types import LCP, bounded, require_size


def blurred(m: int, seed: int = 0) -> LCP:
    """The normal equations for restoring `m` by `m` pixels of blurred, noisy stars, with x >= 0."""
    require_size(m, "m", 4)
    generator = np.random.default_rng(seed)
    reach = np.arange(-3, 4)
    blur = sparse.diags_array(np.exp(-(reach**2) / 3), offsets=reach, shape=(m, m), format="csr")
    stars = generator.exponential(size=(m, m)) * (generator.random((m, m)) < 0.1)
    seen = blur @ stars @ blur + 0.01 * generator.standard_normal((m, m))
    twice = (blur @ blur).sorted_indices()
    M = sparse.kron(twice, twice, format="coo").tocsr()
    return bounded(M, -(blur @ seen @ blur).ravel())


def spectra(n: int, seed: int = 0) -> LCP:
    """The dense normal equations for the amounts of `n` overlapping peaks in a noisy spectrum."""
    require_size(n, "n")
    generator = np.random.default_rng(seed)
    channels = np.linspace(0, n, 2 * n)[:, None]
    peaks = np.exp(-(((channels - np.linspace(0, n, n)) / 3.2) ** 2))
    amounts = generator.random(n) * (generator.random(n) < 0.3)
    spectrum = peaks @ amounts + 1e-3 * generator.standard_normal(2 * n)
    return bounded(peaks.T @ peaks, -(spectrum @ peaks))


def classifier(n: int, seed: int = 0) -> LCP:
    """The dense dual of a support vector machine with a Gaussian kernel, on `n` noisy examples."""
    require_size(n, "n")
    generator = np.random.default_rng(seed)
    examples = generator.standard_normal((n, 6))
    rule = np.sin(2 * examples[:, 0]) + examples[:, 1] * examples[:, 2]
    labels = np.where(rule + 0.4 * generator.standard_normal(n) > 0, 1.0, -1.0)
    # The added 1 stands for the intercept.
    kernel = 1 + np.exp(-cdist(examples, examples, "sqeuclidean") / 6)
    return bounded(labels[:, None] * kernel * labels, -1, ub=10)
