"""Posing a problem's separable term on a coarse level, from products with P and P' alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._inputs import Vector
from ..._problems import LCPProblem, Problem

Map = Callable[[Vector], Vector]


def coarse_terms(problem: Problem, restrict: Map, prolong: Map) -> tuple[Vector, Vector] | None:
    """The coarse slopes or bounds; None if P does not interpolate like an average.

    The coarse matrix already holds the smaller of a variable's two slopes, so only the excess is
    restricted. Bounds are averaged over each column of P.
    """
    ones, ranks = np.ones(problem.n), problem.ranks
    mass = restrict(ones)
    if ranks.any(not mass.all()):
        return None
    # `unit` is the coarse vector that P turns into ones: an aggregate's column is not scaled so.
    unit = np.sign(mass)
    for _ in range(2):
        unit *= mass / restrict(prolong(unit))
    error = prolong(unit) - 1
    if not problem.dot(error, error) < 0.3 * ranks.sum(problem.n):
        return None
    if not isinstance(problem, LCPProblem):
        softest = np.minimum(problem.lo, problem.hi)
        lo, hi = (restrict((side - softest) * ones) / unit for side in (problem.lo, problem.hi))
        return np.maximum(lo, 0), np.maximum(hi, 0)
    sides = []
    for side, infinity in zip(problem.near_bounds(), (-np.inf, np.inf), strict=True):
        finite = np.isfinite(side)
        share = restrict(1.0 * finite)
        mean = restrict(np.where(finite, side, 0)) / share
        sides.append(unit * np.where(share / mass > 0.5, mean, infinity))
    return np.minimum(*sides), np.maximum(*sides)
