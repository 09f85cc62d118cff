"""One cheap look at the error, and a thorough one if that leaves it in doubt."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._checks.arrays import DEFAULT_TOL, Vector
from ..._engine.success import allowed_error
from ..._thresholds import COARSE, NEGLIGIBLE, UNEVEN
from .candidate import Candidate
from .forces import in_forces
from .quick import quick_bound
from .rows import imbalance, in_rows

# A first look can miss an error by this factor: it is a cycle or two, or it is by factors that are
# regularised by 1e-13, or it sees mostly the rounding error of the residual.
HIDDEN = 1e3
# Sizes mislead in mixed units, and along a null vector. Factors can afford to ask for more there.
NEGLIGIBLE_IN_DOUBT = 1e-7


class Look(NamedTuple):
    """A request to solve ``J dx = r`` for a candidate."""

    candidate: Candidate
    tol: float
    r: Vector
    #: The share of r that an iteration may leave.
    reduction: float
    #: Whether the error may be near to what is allowed, so that a cheap solve will not do.
    thorough: bool = False


class Correction(NamedTuple):
    dx: Vector
    #: The share of r that an iteration left, in which more error may hide. A bound leaves none.
    left: float = 1.0
    by_factors: bool = False
    #: A null vector of J, in equilibrated units, if it is singular.
    drift: Vector | None = None

    def settles(self, look: Look) -> float:
        """The error below which a second look is not needed."""
        allowed = allowed_error(look.tol)
        return min(allowed, allowed_error(DEFAULT_TOL) / (HIDDEN * self.left or allowed))


def size_of(found: Correction, look: Look) -> float:
    """The relative error that a correction shows, in the rows or in the forces."""
    candidate = look.candidate
    enough = allowed_error(look.tol)
    mixed_units = candidate.rescaled or candidate.problem.A.row_spread > UNEVEN
    in_doubt = mixed_units or found.drift is not None
    negligible = NEGLIGIBLE_IN_DOUBT if found.by_factors and in_doubt else NEGLIGIBLE
    quick = quick_bound(candidate, found.dx, negligible, enough)
    if quick <= (min(enough, DEFAULT_TOL) if found.by_factors else enough) and found.drift is None:
        return quick
    residual = abs(candidate.r)
    # The residual is itself a change of the terms, so no failure to solve for dx can hide it.
    change = np.maximum(candidate.terms_of(found.dx), residual)
    error = max(
        in_rows(candidate, change, negligible, enough), in_forces(candidate, found.dx, change)
    )
    if not found.by_factors:
        return error
    # What factors cannot remove shows that these equations have no solution, however slight it is.
    limit = float(np.clip(look.tol, DEFAULT_TOL, COARSE)) if candidate.last else DEFAULT_TOL
    left = in_rows(candidate, residual, 100 * negligible, limit) if error > limit else 0.0
    left = max(left, imbalance(candidate, found.drift, limit))
    return error if left <= limit else max(error, allowed_error(look.tol * left / limit))


def estimate(
    look: Look, correct: Callable[[Look], Correction | None], may_drift: bool = True
) -> float:
    """Infinite if it cannot be told. A singular problem is judged on what it determines."""
    candidate = look.candidate
    found = correct(look)
    if found is None:
        return math.inf
    error = size_of(found, look)
    if found.left and not (error <= found.settles(look) and may_drift):
        # Random roundings move one soft mode as far as these, which all push along it.
        soft_mode = found.dx if may_drift else candidate.x
        count = candidate.problem.ranks.sum(len(soft_mode))
        r = look.r + candidate.rounding(np.sign(soft_mode) / math.sqrt(count))
        needed = max(found.settles(look) * found.left / (2 * error or 1.0), 1 / HIDDEN)
        found = correct(look._replace(r=r, reduction=min(look.reduction, needed), thorough=True))
        if found is None or not (found.drift is None or may_drift):
            return math.inf
        error = size_of(found, look)
    if found.left and candidate.softens(found.dx):
        return max(error, estimate(look, correct, may_drift))
    return error
