"""Sparse quadratic and linear programs with no mesh behind them, built from their answers."""

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

import ave_sparse
from ave_sparse import gallery

from ..timing import Job
from .linear import TOL

# A row's entries lie this near its own place, as in a plan over time, so that fill grows as n does.
BAND = 20
# The entries in a row beside its leading one, which is usual in public programs.
ENTRIES = 3


def _banded(rng: np.random.Generator, rows: int, n: int) -> sparse.csr_array:
    """Random rows. The first n of them have a dominant diagonal, and so are independent."""
    places = np.arange(rows)[:, None] % n
    offsets = rng.integers(1, BAND, (rows, ENTRIES))
    columns = np.hstack([places, (places + offsets) % n])
    values = np.hstack([np.ones((rows, 1)), rng.uniform(-1, 1, offsets.shape) / ENTRIES])
    values[n:] *= -1
    row_numbers = np.repeat(np.arange(rows), ENTRIES + 1)
    return sparse.csr_array((values.ravel(), (row_numbers, columns.ravel())), shape=(rows, n))


def planted_program(n: int, curved_share: float) -> Job:
    """Minimise ``x'K x / 2 + q'x`` with ``C x >= g``, where K has rank ``curved_share * n``.

    Each unknown has two constraints. One of them holds at the answer if the unknown has no
    curvature of its own, so the answer is the only one.
    """
    rng = np.random.default_rng(0)
    C = _banded(rng, 2 * n, n)
    curved = rng.random(n) < curved_share
    root = _banded(rng, n, n)[curved]
    K = sparse.csr_array(root.T @ root)
    first_holds = rng.random(n) < 0.5
    holds = np.append(~curved & first_holds, ~curved & ~first_holds)
    truth = rng.standard_normal(n)
    sizes = rng.uniform(0.1, 1, 2 * n)
    problem = gallery.QP(K, C.T @ (sizes * holds) - K @ truth, C, C @ truth - sizes * ~holds)
    minimize = ave_sparse.minimize_qp

    def check(result: OptimizeResult) -> None:
        # Success promises an error of no more than the root of the tolerance.
        if not (result.success and abs(result.x - truth).max() <= TOL**0.5):
            raise AssertionError(f"a timed answer is wrong: {result.message}")

    return Job(lambda: minimize(K, problem.q, constraints=problem.constraints), check)
