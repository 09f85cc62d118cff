"""What a solve needs of either form of the problem, and the units that both are posed in.

Each contact has a weight: the root of its mean compliance. A force times the weight and a gap over
it are both roots of an energy. So they can be compared, and a problem that is given in other units
is the same problem.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks.arrays import Vector, largest
from .._lcp.error.estimate import NEGLIGIBLE
from .._linalg.supernodal import Resources
from .._result import Halt
from .compliance import Reduced
from .law import Law

# Beside the motions that it is left from, a force this small may be what rounding makes of a zero,
# as under a body that is dragged with no pressure.
VANISHING = 1e-13
# Such a zero counts as this share of those motions, so that an error of 1e-14 of them passes the
# default tol. So does a force that is negligible beside the loads, up to a tenth of that.
IN_PLACE_OF_ZERO = 1e-10
# A start with a larger residual would cost half of the digits, and is no better than none.
FARTHEST_START = 1e8


class Answer(NamedTuple):
    """In the caller's units, and judged afresh."""

    x: Vector
    forces: Vector
    gaps: Vector
    residual: float
    #: No less than the residual. It counts what the rounding of huge forces could hide, too.
    merit: float
    #: K x - H'r - f in the problem's own units, which includes what the bounds bear.
    reactions: Vector = np.zeros(0)


class Pose(NamedTuple):
    """The problem for the correction of an answer, from that answer's true residual."""

    centre: Answer
    reduced: Reduced
    #: Gives the change of x, in the problem's own units, for a change of s.
    motion: Callable[[Vector], Vector]


class Problem(ABC):
    #: The law of the caller's contacts, and the units in which it is applied.
    law: Law
    force_unit: Vector
    gap_unit: Vector
    #: The start, which needs no factorisation.
    first: Answer
    #: The norm of the residual at the origin.
    reference: float
    #: Those with the caller's matrix.
    products = 0

    @abstractmethod
    def about(self, centre: Answer, resources: Resources) -> Pose: ...

    @abstractmethod
    def answer(self, pose: Pose, s: Vector, r: Vector) -> Answer:
        """For s, with r as its force."""

    @abstractmethod
    def error(self, pose: Pose, s: Vector) -> float:
        """The relative error of the pose's centre, if s is the solution."""

    def terms(self, answer: Answer) -> float:
        """The norm of what the residual is the sum of, where that may be far above the load."""
        return self.reference

    def obstruction(self, resources: Resources) -> Halt | None:
        """A proof that there is no solution, if one is found."""
        return None

    def in_own_units(self, answer: Answer) -> tuple[Vector, Vector]:
        """Its force and its gap."""
        return answer.forces / self.force_unit, answer.gaps / self.gap_unit


def worst_ratio(changes: Vector, sizes: Vector) -> float:
    """It passes over 0 / 0, and is infinite if a change is not finite."""
    if not np.isfinite(changes).all():
        return math.inf
    return float(np.fmax.reduce(abs(changes) / sizes, initial=0.0))


def resolved(forces: Vector, motions: Vector, loads: Vector) -> Vector:
    """The sizes of forces, which must not be mere rounding if an error is set against them."""
    least = np.minimum(IN_PLACE_OF_ZERO / 10 * motions, NEGLIGIBLE * loads)
    return np.where(forces > VANISHING * motions, forces + least, IN_PLACE_OF_ZERO * motions)


def positive(diagonal: Vector) -> Vector:
    """With the largest entry in place of those that are not positive."""
    return np.where(diagonal > 0, diagonal, diagonal.max(initial=0.0) or 1.0)


def mean_by_contact(diagonal: Vector, dim: int) -> Vector:
    return positive(diagonal.reshape(-1, dim).mean(axis=1)).repeat(dim)


def odd_factor(diagonal: Vector) -> float:
    """1 or 2. Roots of a diagonal over this have the same digits in units that differ by 2**k."""
    return 2.0 ** (math.frexp(diagonal[0])[1] % 2) if len(diagonal) else 1.0


def unit_of(*loads: Vector) -> float:
    """A power of two that brings the largest entry near to 1, so that no square overflows."""
    return math.ldexp(0.5, math.frexp(max(map(largest, loads)))[1])


def share(size: float, reference: float) -> float:
    """Infinite in place of NaN. With no load at all, only an exact answer will do."""
    ratio = size / reference if reference else math.inf if size else 0.0
    return ratio if ratio == ratio and reference < math.inf else math.inf
