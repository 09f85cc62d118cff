"""The part of the test for success that no choice of units can fool.

It is Oettli and Prager's backward error, taken over groups of rows in like units. A group's
residual is measured against its own load: its residual at the origin, and the terms that other
groups put into its rows. For a row alone that is the componentwise test, and for a well-scaled,
connected problem it is the relative residual itself. docs/residual.md states it in full.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Vector
from .._kernels.groups import add_terms, worst_ratio
from .._problems import Problem
from .._problems.base import EPS
from .._structure.groups import Groups, like_units
from .._structure.natural_units import natural_units
from .._structure.spanning_sets import Sets
from .._structure.spanning_units import spanning_units

# A group's relative residual may be this many times the tolerance.
SLACK = 5.0
# The share of a row's terms that is put down to rounding, in x and in the sum.
ROUNDING = 16 * EPS
# Terms this far below those of other rows are noise, which no iteration can balance.
VANISHING = 1e-13


def _violations(problem: Problem, groups: Groups, x: Vector, F: Vector) -> Vector:
    """The size of each row's residual.

    The natural residual forgives a force on a variable that is near its bound, with the diagonal
    as the rate of exchange. Where the diagonal is too small for that, x must be on the bound.
    """
    natural = problem.violations(x, F)
    if not problem.boxed or groups.regular.all():
        return abs(natural)
    held = np.where(F > 0, x <= problem.lo, x >= problem.hi)
    return abs(np.where(groups.regular | held, natural, F))


def _terms(problem: Problem, groups: Groups, x: Vector) -> tuple[Vector, Vector]:
    """For each row, the summed sizes of all its terms, and its share of its group's load."""
    system, origin = problem.system, problem.origin
    load = _violations(problem, groups, origin, problem.at_origin[0])
    if not system.local_entries:
        every = problem.term_sizes(abs(x))
        return every, load if groups.number == 1 else every
    every = abs(problem.b)
    if system.slopes is not None:
        every += abs(system.slopes[1] * x)
    for part in system.local_entries:
        add_terms(part.rows, groups.label, x, origin, every, load)
    if groups.spanning is not None:
        every += problem.A.remote_product(abs(x))
        load += groups.spanning.foreign_product(abs(x - origin))
    return every, load


def _vanish_in_given_units(problem: Problem, x: Vector, every: Vector) -> NDArray[np.bool_]:
    """Arioli, Demmel and Duff's test, which no row's unit fools, and one that no column's does."""
    row_sizes = problem.A.row_scale
    reach = max(problem.largest(x), problem.largest(problem.b / row_sizes))
    return every <= VANISHING * np.minimum(row_sizes * reach, problem.largest(every))


def _vanish_in_natural_units(problem: Problem, every: Vector) -> NDArray[np.bool_]:
    parts: Sets
    if problem.ranks.count > 1:
        factors, parts = spanning_units(problem.system)
    else:
        units = natural_units(problem.system)
        factors, parts = units.rows, Sets(units.part.astype(np.intp))
    sizes = np.log2(every) + factors
    # A part with no load has nothing but noise to compare with.
    loaded = parts.sum(problem.at_origin[0] != 0) > 0
    return sizes <= np.where(loaded, parts.max(sizes) + np.log2(VANISHING), np.inf)


def _worst_ratio(groups: Groups, top: Vector, bottom: Vector) -> float:
    """The kernel `worst_ratio`, with each sum over all the ranks that share a group."""
    d, sets = groups.diagonal, groups.spanning
    if sets is None:
        return worst_ratio(groups.label, groups.number, d, top, bottom)
    unit = sets.max(np.maximum(top, bottom))
    above, below = (np.where(unit > 0, side / unit, 0.0) ** 2 for side in (top, bottom))
    weight, worst = np.where(d > 0, sets.max(d) / d, 1.0), 0.0
    for _ in range(3):
        sums = sets.sum(above)
        ratios = (sums / sets.sum(below))[sums != 0]
        worst = max(worst, np.where(np.isnan(ratios), np.inf, ratios).max(initial=0.0))
        above, below = above * weight, below * weight
    return float(worst) ** 0.5


def backward_error(problem: Problem, x: Vector, F: Vector, tol: float) -> float:
    """At most `tol` if every group passes. It is for points whose relative residual passes."""
    groups, ranks, unloaded = like_units(problem.system), problem.ranks, not problem.at_origin[1]
    # Every branch here is taken by all ranks or by none, since the sums are collective.
    alike = groups.total == 1 and groups.spread <= SLACK
    if alike and not unloaded and not ranks.any(not all(groups.regular[:1])):
        return 0.0
    every, load = _terms(problem, groups, x)
    if unloaded:
        load = every
    excess = _violations(problem, groups, x, F) - min(ROUNDING, tol) * every
    np.maximum(excess, 0, out=excess)

    def error(rows: Vector) -> float:
        return min(ranks.max(_worst_ratio(groups, rows, load)) / SLACK, 1.0)

    if (strict := error(excess)) <= tol:
        return strict
    noise = _vanish_in_given_units(problem, x, every)
    if (lenient := error(excess * ~noise)) > tol:
        return lenient
    if problem.system.local_entries and ranks.any(bool(noise.any())):
        noise &= _vanish_in_natural_units(problem, every)
    return error(excess * ~noise)
