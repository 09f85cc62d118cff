"""Either problem as a small, dense horizontal LCP, for the methods that pivot.

    U u + V v = c,    u >= 0,  v >= 0,  u_k v_k = 0.

An AVE has x = u - v. In an LCP, x is u measured from a bound and v is the multiplier. A variable
with two bounds adds a pair for the upper one, and a free variable is split into two.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...problem import LCPProblem, Problem

ArrayMap = Callable[[np.ndarray], np.ndarray]


class Horizontal(NamedTuple):
    #: [U V]: column k and column k + len(c) are complementary.
    columns: np.ndarray
    c: np.ndarray
    #: It turns [u v] into x.
    point: ArrayMap
    #: The variable that each pair belongs to.
    variable: np.ndarray


def horizontal_form(
    problem: Problem, number: ArrayMap = np.array, every_bound: bool = False
) -> Horizontal:
    """Restate a stored problem. `number` converts the data: to fractions, say, to be exact."""
    n = problem.n
    A, *others = (number(part.as_array()) for part in problem.system.local_entries)
    b = number(problem.b)
    if not isinstance(problem, LCPProblem):
        B = others[0] if others else number(np.eye(n) * problem.hi)
        return Horizontal(np.hstack([A + B, B - A]), b, lambda uv: uv[:n] - uv[n:], np.arange(n))

    lo, hi = problem.full_bounds() if every_bound else problem.near_bounds()
    has_lo, has_hi = np.isfinite(lo), np.isfinite(hi)
    # Pair k moves the variable at[k] away from its base, up or down as side[k] says.
    moving = np.flatnonzero(lo < hi)
    split = np.flatnonzero(~has_lo & ~has_hi)
    at = np.append(moving, split)
    side = np.append(np.where(has_hi & ~has_lo, -1, 1)[moving], np.full(len(split), -1))
    base = number(np.where(has_lo, lo, np.where(has_hi, hi, 0.0)))
    # The extra pairs are the multiplier of an upper bound, and the room that is left below it.
    capped = np.flatnonzero((has_lo & has_hi)[at])
    count = len(at)
    size = count + len(capped)
    extra = np.arange(count, size)
    weight = number(problem.A.weight[at[capped]])
    U = number(np.zeros((size, size)))
    U[:count, :count] = A[np.ix_(at, at)] * np.outer(side, side)
    U[capped, extra] = weight
    U[extra, capped] = -weight
    c = np.append(side * (A @ base - b)[at], weight * (number(hi[at[capped]]) - base[at[capped]]))

    def point(uv: np.ndarray) -> np.ndarray:
        x = base.copy()
        np.add.at(x, at, side * uv[:count])
        return x

    return Horizontal(np.hstack([-U, number(np.eye(size))]), c, point, np.append(at, at[capped]))
