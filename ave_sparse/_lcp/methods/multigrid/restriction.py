"""Posing a problem on the next coarser level, from products with P and P' alone.

The coarse matrix already holds the smaller of a variable's two slopes, so only the excess is
restricted. Bounds are taken at the coarse points or, where there are none, averaged.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._checks.arrays import Vector
from ...._operators import Operator
from ...problem import LCPProblem, Problem, System
from .iteration import Coarser, Grid

Map = Callable[[Vector], Vector]


class Link(NamedTuple):
    """The coarse matrix P'K P, and the products with P' and P."""

    matrix: Operator
    restrict: Map
    prolong: Map
    #: The fine variables that are also coarse ones, where the coarsening has such.
    kept: NDArray[np.intp] | None = None
    #: Where it has none: how the fine level and the coarse one write the finest level's vector of
    #: ones. An aggregate's column of P may have any scale, and either sign.
    units: tuple[Vector, Vector] | None = None

    def with_units(self, fine: Vector | None, n: int) -> Link | None:
        """Find `units`, given the first or None for ones. Returns None if P cannot make it."""
        fine, ranks = np.ones(n) if fine is None else fine, self.matrix.ranks
        mass = self.restrict(fine)
        if ranks.any(not mass.all()):
            return None
        unit = mass.copy()
        for _ in range(3):
            unit *= abs(mass / self.restrict(self.prolong(unit)))
        error = self.prolong(unit) - fine
        fits = ranks.sum(float(error @ error)) < 0.3 * ranks.sum(float(fine @ fine))
        return self._replace(units=(fine, unit)) if fits else None


def _oriented(unit: Vector, lo: Vector, hi: Vector) -> tuple[Vector, Vector]:
    return np.where(unit > 0, lo, hi), np.where(unit > 0, hi, lo)


def _coarse_term(problem: Problem, link: Link) -> tuple[Vector, Vector]:
    lo, hi, restrict = problem.lo, problem.hi, link.restrict
    if not isinstance(problem, LCPProblem):
        softest = np.broadcast_to(np.minimum(lo, hi), problem.n)
        lo, hi = lo - softest, hi - softest
        if link.units is not None:
            fine, unit = link.units
            sides = (restrict(side * fine) / unit for side in _oriented(fine, lo, hi))
            return _oriented(unit, *(np.maximum(side, 0) for side in sides))
        return np.maximum(restrict(lo), 0), np.maximum(restrict(hi), 0)
    if link.units is None:
        return (lo, hi) if len(lo) == 1 else (lo[link.kept], hi[link.kept])
    fine, unit = link.units
    mass, resources = restrict(fine), []
    for side, none in zip(_oriented(fine, *problem.near_bounds()), (-np.inf, np.inf), strict=True):
        finite = np.isfinite(side)
        share = restrict(fine * finite)
        mean = restrict(np.where(finite, side, 0)) / share
        resources.append(unit * np.where(share / mass > 0.5, mean, none))
    return np.minimum(resources[0], resources[1]), np.maximum(resources[0], resources[1])


def coarser(
    problem: Problem, grid: Grid, link: Link, diagonal: Vector, anchored: NDArray[np.bool_]
) -> Coarser:
    """The problem on `grid`, the level below."""
    term = _coarse_term(problem, link)
    # The coarse level does not see anchored variables, so it solves for the rest given them.
    b, at, values = problem.b, np.flatnonzero(anchored), np.empty(0)
    if problem.ranks.any(len(at) > 0):
        base = np.where(anchored, problem.project(b / diagonal), 0.0)
        b, values = np.where(anchored, 0.0, b - problem.A.matvec(base)), base[at]

    def lift(coarse: Vector) -> Vector:
        x = link.prolong(coarse)
        x[at] = values
        return problem.advance(x, 0.0, x)

    return Coarser(grid, problem.like(System(link.matrix), link.restrict(b), *term), lift)
