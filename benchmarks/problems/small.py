"""Problems so small that the cost of a call decides their time."""

from functools import partial

import numpy as np

from ave_sparse import gallery, solve_lcp

from ..timing import Job
from .linear import check_result


def dense_lcps(n: int, count: int) -> list[gallery.LCP]:
    """Problems with ``M = G G' + 0.1 I`` for a normal G, and x >= 0."""
    rng = np.random.default_rng(n)
    bounds = np.zeros(n), np.full(n, np.inf)
    return [
        gallery.LCP(G @ G.T + 0.1 * np.eye(n), rng.standard_normal(n), *bounds)
        for G in rng.standard_normal((count, n, n))
    ]


def bare_call(problem: gallery.LCP) -> Job:
    """The call with M and q alone, since reading bounds or options would show in its time."""
    return Job(partial(solve_lcp, problem.M, problem.q), partial(check_result, problem))
