"""Either problem as a small, dense horizontal LCP, for the methods that pivot.

    U u + V v = c,    u >= 0,  v >= 0,  u_k v_k = 0.

An AVE has x = u - v. In an LCP, x is u measured from a bound and v is the multiplier. A variable
with two bounds adds a pair for the upper one, and a free variable is split into two.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._checks.arrays import Vector
from ...._operators import StoredOperator
from ...problem import LCPProblem, Problem

Array = NDArray[Any]


@dataclass(frozen=True)
class Horizontal:
    #: [U V]: column k and column k + len(c) are complementary.
    columns: Array
    c: Array
    #: x, from [u v].
    point: Callable[[Array], Array]
    #: The one that each pair belongs to.
    variable: Array


def _of_lcp(problem: LCPProblem, M: Array, lo: Vector, hi: Vector, number: Any) -> Horizontal:
    has_lo, has_hi = np.isfinite(lo), np.isfinite(hi)
    moving, split = np.flatnonzero(lo < hi), np.flatnonzero(~has_lo & ~has_hi)
    at = np.concatenate([moving, split])
    side = np.concatenate([np.where(has_hi & ~has_lo, -1, 1)[moving], -np.ones(len(split), int)])
    base = number(np.where(has_lo, lo, np.where(has_hi, hi, 0.0)))
    capped = np.flatnonzero((has_lo & has_hi)[at])
    count, size = len(at), len(at) + len(capped)
    extra = np.arange(count, size)
    U = number(np.zeros((size, size)))
    U[:count, :count] = M[np.ix_(at, at)] * np.outer(side, side)
    U[capped, extra] = number(problem.A.weight[at[capped]])
    U[extra, capped] = -U[capped, extra]
    w = side * (M @ base - number(problem.b))[at]
    room = U[capped, extra] * (number(hi[at[capped]]) - base[at[capped]])

    def point(values: Array) -> Array:
        x = base.copy()
        np.add.at(x, at, side * values[:count])
        return x

    columns = np.hstack([-U, number(np.eye(size))])
    return Horizontal(columns, np.concatenate([w, room]), point, np.append(at, at[capped]))


def horizontal_form(
    problem: Problem, number: Callable[[Vector], Array] = np.array, every_bound: bool = False
) -> Horizontal:
    """`number` converts the data: to fractions, say, for a form that is exact."""
    A, B, n = problem.A, problem.system.B, problem.n
    assert isinstance(A, StoredOperator)
    matrix = number(A.as_array())
    if isinstance(problem, LCPProblem):
        bounds = problem.full_bounds() if every_bound else problem.near_bounds()
        return _of_lcp(problem, matrix, *bounds, number)
    term = number(B.as_array() if isinstance(B, StoredOperator) else np.eye(n) * problem.hi)
    columns = np.hstack([matrix + term, term - matrix])
    return Horizontal(
        columns, number(problem.b), lambda values: values[:n] - values[n:], np.arange(n)
    )
