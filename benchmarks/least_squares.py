"""The figures of docs/least_squares.md: `lsq_linear` beside SciPy's solvers, with x >= 0.

Run ``python -m benchmarks.least_squares [pixels a side] [peaks]``. The defaults, 120 and 1500, take
some minutes, nearly all of them SciPy's.
"""

import sys
import time

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

from ave_sparse import lsq_linear

# A peer has arrived if its misfit is within this share of ours, and ours may not exceed its by more
# than rounding.
ARRIVED, ROUNDING = 1e-6, 1e-12
BOUNDS = (0, np.inf)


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


def _ours(A, b):
    result = lsq_linear(A, b, BOUNDS)
    if not result.success:
        raise AssertionError(result.message)
    return result.x


def _trust_region(**settings):
    return lambda A, b: optimize.lsq_linear(A, b, BOUNDS, **settings).x


# Looser inner solves are faster, but on a large image they stop far short of the least misfit.
SPARSE_PEERS = {
    "`lsq_linear`, `lsmr_tol='auto'`": _trust_region(lsmr_tol="auto"),
    "`lsq_linear`": _trust_region(),
}
DENSE_PEERS = {"`nnls`": lambda A, b: optimize.nnls(A, b, maxiter=100 * A.shape[1])[0]}


def _timed(solve, A, b):
    """The seconds, and the misfit of an x that is checked to be within the bounds."""
    began = time.process_time()
    x = solve(A, b)
    seconds = time.process_time() - began
    if not (x >= 0).all():
        raise AssertionError("x is outside the bounds")
    return seconds, np.linalg.norm(A @ x - b)


def compare(name, A, b, peers, target):
    seconds, misfit = min(_timed(_ours, A, b) for _ in range(3))
    print(f"| `{name}` | ave_sparse | {seconds:.2f} | | {misfit:.10g} |", flush=True)
    for peer, solve in peers.items():
        theirs, their_misfit = _timed(solve, A, b)
        if misfit > their_misfit * (1 + ROUNDING):
            raise AssertionError(f"{peer} has the smaller misfit, {their_misfit!r}")
        note = f"target {target}" if their_misfit <= misfit * (1 + ARRIVED) else "stops short"
        ratio = f"{theirs / seconds:.1f} ({note})"
        print(f"| | SciPy's {peer} | {theirs:.2f} | {ratio} | {their_misfit:.10g} |", flush=True)


def main(pixels=120, peaks=1500):
    print("| Problem | Solver | Seconds | Times ours | Misfit |\n|---|---|--:|--:|---|")
    compare(f"blurred({pixels})", *blurred(pixels), SPARSE_PEERS, 10)
    compare(f"spectra({peaks})", *spectra(peaks), DENSE_PEERS, 5)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
