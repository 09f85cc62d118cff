"""`QPSolver` over load steps, and in a control loop against PIQP."""

import argparse
from functools import partial

import numpy as np
import piqp
from scipy import sparse
from scipy.optimize import LinearConstraint

from ave_sparse import QPSolver, gallery

from ..options import add_small
from ..problems import linear
from ..problems.sequences import HeatedRod, load_steps
from ..tables import print_heading, print_row
from ..timing import Job, side_by_side, timed

# PIQP's x is this near to ours at its default tolerances, where a bound is barely active.
AGREEMENT = 1e-3


def _load_steps(family: str, n: int) -> None:
    whole = gallery.draw(family, n, supports="removed")
    seconds, cold = side_by_side(load_steps(whole, 10), linear.job(linear.unaided(whole)))
    print_row(f"`{family}`", f"{len(whole.q):,}", f"{seconds:.2f}", f"{seconds / cold:.1f}")


def _control_loop(cells: int, horizon: int, steps: int = 100) -> None:
    rod = HeatedRod(cells, horizon)
    ours = QPSolver(rod.K, LinearConstraint(rod.C, 0, 0))
    theirs = piqp.SparseSolver()
    K, C = sparse.csc_matrix(rod.K), sparse.csc_matrix(rod.C)
    theirs.setup(K, rod.q, C, np.zeros(rod.rows), x_l=-rod.limit, x_u=rod.limit)

    def by_piqp(b: np.ndarray) -> np.ndarray:
        theirs.update(b=b)
        if theirs.solve() != piqp.PIQP_SOLVED:
            raise AssertionError("PIQP failed")
        return theirs.result.x

    result = None
    total = np.zeros(2)
    for gust in rod.gusts(steps):
        b = rod.sides(gust, result)
        seconds, result = timed(Job(partial(rod.step, ours, b, result), partial(rod.check, b)))
        agrees = partial(np.testing.assert_allclose, desired=result.x, atol=AGREEMENT)
        their_seconds, _ = timed(Job(partial(by_piqp, b), agrees))
        total += seconds, their_seconds
    milliseconds = (f"{1000 * seconds / steps:.1f}" for seconds in total)
    print_row(cells, horizon, f"{len(rod.q):,}", *milliseconds, f"{total[0] / total[1]:.1f}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    print_heading("Family", "n", "Seconds for ten steps", "In cold solves")
    for family in "towers", "mortar_towers", "frames":
        _load_steps(family, 1000 if given.small else 20_000)
    print()
    print_heading("Cells", "Horizon", "n", "Milliseconds a step", "PIQP", "Ratio")
    for size in [(6, 5)] if given.small else [(12, 30), (24, 50), (48, 100)]:
        _control_loop(*size)
