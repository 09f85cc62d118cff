"""The change of the contact forces, against those forces.

A large rigid motion, or a long beam, makes the forces far smaller than the terms that they are left
from. So x can be right in every row while they are wrong.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks.arrays import Mask, Vector
from ..._thresholds import EPS, RESOLVED
from ..problem import System, finding, row_scale
from .candidate import Candidate, kinds_of


class Forces(NamedTuple):
    """Of one kind. They are over their rows' scales, and zero for all other variables."""

    values: Vector
    changes: Vector
    #: The rows in which they act.
    rows: Mask


@finding
def leverage(system: System) -> Vector:
    """How far a unit of each multiplier would move another variable by itself."""
    ones = np.ones(system.A.n)
    if not system.local_entries:
        return ones
    return system.A.peaks(1 / row_scale(system), ones, diagonal=False)[1]


def _forces(candidate: Candidate, dx: Vector) -> Iterator[Forces]:
    """A bound that dx would overstep gains a force, and so does a constraint."""
    problem, system = candidate.problem, candidate.system
    x, F, held = candidate.x, candidate.F, candidate.held
    kinds, scale = kinds_of(system), row_scale(system)
    bounded = np.zeros(problem.n, bool)
    overstep: Vector | float = 0.0
    if problem.boxed:
        bounded = problem.bounded
        dF = problem.A.matvec(dx, problem.pool)
        corrected = x - dx
        forces = F / scale * held
        # A variable that is held with no force may have moved too, so both parts count for it.
        changes = abs(dF / scale * held) + abs(corrected - problem.project(corrected))
        for kind in kinds:
            yield Forces(forces * (kind & bounded), changes * (kind & bounded), kind)
        if len(kinds) == 2:
            overstep = (F - dF) / scale * (held & (F * (F - dF) < 0))
    elif system.B is None:
        # The forces of an AVE are those of its springs, B |x|.
        stiffness = problem.hi / scale
        yield Forces(stiffness * x, stiffness * dx, kinds[0])
    if len(kinds) == 2:
        motions, multipliers = kinds
        forces = x * leverage(system)
        changes = dx * leverage(system) + overstep
        for kind in (multipliers & bounded, multipliers & ~bounded):
            yield Forces(forces * kind, changes * kind, motions)


def _relative_change(candidate: Candidate, forces: Forces, alive: Mask) -> float:
    problem = candidate.problem
    scale = row_scale(candidate.system)
    size = problem.largest(forces.values)
    change = problem.largest(forces.changes * alive)
    if change <= EPS**0.5 * size:
        return change and change / size
    rows = forces.rows & (problem.lo < problem.hi) if problem.boxed else forces.rows
    rounding = EPS * problem.largest(rows * candidate.terms / scale)
    all_rounding = max(size, change) <= RESOLVED * rounding
    if all_rounding or candidate.last:
        # Forces that are zero have no digits to get right. A typical load stands in for them.
        load = problem.ranks.median(abs(problem.b / scale)[rows])
        if all_rounding and not load:
            return 0.0
        size = max(size, load)
    return change / (size or change)


def in_forces(candidate: Candidate, dx: Vector, change: Vector) -> float:
    """The worst ratio, for a dx that changes each row's terms by `change`."""
    worst = 0.0
    for forces in _forces(candidate, dx):
        # Where no term has a digit, the solution has died away, and so have its forces.
        alive = candidate.terms > RESOLVED * change
        worst = max(worst, _relative_change(candidate, forces, alive))
    return worst
