"""`lsq_linear` beside SciPy's solvers, with x >= 0.

The part `large` takes a quarter of an hour, nearly all of it SciPy's.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ..options import add_names, add_small
from ..problems.deblurring import by_lbfgsb, by_ours, products_within
from ..problems.least_squares import BOUNDS, Blur, blurred, job, normal_draws, spectra
from ..tables import print_heading, print_row
from ..timing import Job, batch, side_by_side, timed

Peer = Callable[[Any, np.ndarray], np.ndarray]
# Our misfit may exceed a peer's by this share, which is rounding.
ROUNDING = 1e-12


def _trust_region(A: Any, b: np.ndarray, **settings: Any) -> np.ndarray:
    return optimize.lsq_linear(A, b, BOUNDS, **settings).x


def _nnls(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    return optimize.nnls(A, b, maxiter=100 * A.shape[1])[0]


# Looser inner solves are faster, but on a large image they stop far short of the least misfit.
SPARSE_PEERS = {
    "`lsq_linear`, `lsmr_tol='auto'`": partial(_trust_region, lsmr_tol="auto"),
    "`lsq_linear`": _trust_region,
}


def _compare(name: str, A: Any, b: np.ndarray, peers: dict[str, Peer]) -> None:
    ours = job(A, b)
    (seconds,) = side_by_side(ours)
    least = np.linalg.norm(A @ ours.run().x - b)

    def check(x: np.ndarray) -> None:
        if not (x >= 0).all():
            raise AssertionError("a peer's x is outside the bounds")
        if least > np.linalg.norm(A @ x - b) * (1 + ROUNDING):
            raise AssertionError("a peer has the smaller misfit")

    for peer, solve in peers.items():
        theirs, x = timed(Job(partial(solve, A, b), check))
        misfit = np.linalg.norm(A @ x - b) / least
        print_row(f"`{name}`", f"{seconds:.2f}", peer, f"{theirs:.2f}", f"{misfit:.6f}")


def large(small: bool) -> None:
    pixels = 10 if small else 120
    peaks = 50 if small else 1500
    print_heading("Problem", "Seconds", "SciPy's solver", "Its seconds", "Its misfit over ours")
    _compare(f"blurred({pixels})", *blurred(pixels), SPARSE_PEERS)
    _compare(f"spectra({peaks})", *spectra(peaks), {"`nnls`": _nnls})


def dense(small: bool, draws: int = 20) -> None:
    """Normal matrices, on which both solvers must find the same x."""
    print_heading("Shape", "Microseconds", "`nnls`", "Ratio")
    for rows, columns in [(20, 10)] if small else [(20, 10), (100, 50), (400, 200)]:
        fits = normal_draws(rows, columns, draws)
        by_nnls = []
        for fit in fits:
            agrees = partial(np.testing.assert_allclose, desired=job(*fit).run().x, atol=1e-10)
            by_nnls.append(Job(partial(_nnls, *fit), agrees))
        seconds = side_by_side(batch([job(*fit) for fit in fits]), batch(by_nnls), rounds=15)
        ours, theirs = 1e6 * seconds / draws
        print_row(f"{rows} by {columns}", f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.1f}")


def operator(small: bool, evaluations: int = 8000) -> None:
    """Products until the cost is within a share of the least, ours and then L-BFGS-B's."""
    print_heading("Blur's width", "1e-2", "1e-5", "1e-9", "Ours, with the proof")
    for width, stars in (1.2, 0.1), (1.8, 0.05):
        blur = Blur(12 if small else 80, width, stars)
        trails = by_ours(blur), by_lbfgsb(blur, evaluations)
        total, least = trails[0][-1]
        if least > min(cost for _, cost in trails[1]) * (1 + ROUNDING):
            raise AssertionError("L-BFGS-B has the smaller misfit")
        cells = [
            " / ".join(f"{products_within(trail, least, share):,}" for trail in trails)
            for share in (1e-2, 1e-5, 1e-9)
        ]
        print_row(width, *cells, f"{total:,}")


PARTS = {part.__name__: part for part in (dense, operator, large)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_names(parser, PARTS)
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    for name in given.names or PARTS:
        PARTS[name](given.small)
        print()
