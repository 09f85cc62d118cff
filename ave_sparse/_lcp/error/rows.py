"""A change of each row, against that row's own terms |M| |x| + |q|. The ratio has no unit.

Sources: Oettli and Prager, Numer. Math. 6 (1964), 405-409. Arioli, Demmel and Duff, SIAM J. Matrix
Anal. Appl. 10 (1989), 165-190, for the rows that have next to no terms.
"""

import math

import numpy as np

from ..._checks.arrays import DEFAULT_TOL, Vector
from ..._thresholds import NEGLIGIBLE, ROUNDING
from ..problem import row_scale
from ..structure.diagonal import diagonal_sizes
from .candidate import Candidate, kinds_of


def in_rows(candidate: Candidate, change: Vector, negligible: float, enough: float) -> float:
    """The worst ratio. A bound on it is returned if that is cheaper, and at most `enough`.

    Where a solution dies away, rows have next to no terms, and no iteration gets their digits
    right. So a variable counts as at least `negligible` times those on which it depends.
    """

    def worst(terms: Vector) -> float:
        ratio = np.fmax.reduce(change / terms, initial=0.0)  # This passes over 0 / 0.
        return candidate.problem.ranks.max(float(ratio) if change.sum() < math.inf else math.inf)

    bound = worst(candidate.terms)
    if bound <= enough:
        return bound
    return worst(candidate.terms + negligible * candidate.upstream_terms)


def imbalance(candidate: Candidate, drift: Vector | None, limit: float) -> float:
    """The residual against the load alone, for a problem that leaves some of x undetermined.

    That part of x can have any size, and its terms must excuse nothing. Nor may their rounding
    hide the load. That counts as an error does, and a looser `limit` allows no more of it.
    """
    problem, system = candidate.problem, candidate.system
    kinds = kinds_of(candidate.system)
    # A linear program's motions and multipliers have no common unit, and either may lie far out.
    linear = len(kinds) == 2 and not problem.ranks.all_nonzero(diagonal_sizes(system)[kinds[0]])
    if linear:
        undetermined, groups = candidate.free, kinds
    elif drift is not None:
        least = NEGLIGIBLE * problem.largest(drift)
        floats = problem.largest(drift * kinds[0]) > least
        undetermined = candidate.free & (~kinds[0] | floats)
        groups = [candidate.free, abs(drift) > least]
    else:
        return 0.0
    weights = candidate.free / row_scale(system)
    worst = 0.0
    rounding = ROUNDING * candidate.terms * weights
    left = np.maximum(abs(candidate.r) * weights - rounding, 0)
    loads = weights * problem.term_sizes(candidate.x * ~undetermined)
    if linear or problem.ranks.nonzeros(undetermined & ~kinds[0]):
        # Where motions or multipliers cancel, a large load elsewhere must not hide the rest.
        groups = [*groups, kinds[0] & (loads < NEGLIGIBLE * weights * candidate.terms)]
    for rows in groups:
        load = problem.largest(loads * rows) or math.inf
        hidden = min(problem.largest(rounding * rows) / load, 1.0)
        worst = max(worst, problem.largest(left * rows) / load, hidden**2 * limit / DEFAULT_TOL)
    return worst
