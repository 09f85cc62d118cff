"""Which variables of a convex problem can move, and which of those have bounds."""

from typing import NamedTuple

import numpy as np

from ..._checks.arrays import Mask
from ..problem import LCPProblem, finding
from .saddle import saddle_form


class Roles(NamedTuple):
    #: Fixed neither by their bounds nor by a row of their own.
    moving: Mask
    bounded: Mask
    #: Those that move while no bound or inequality holds: all but the multipliers of inequalities.
    unheld: Mask


@finding
def roles(problem: LCPProblem) -> Roles:
    form = saddle_form(problem.system)
    lo, hi = problem.near_bounds()
    assert form is not None
    moving = lo < hi if form.pinned is None else (lo < hi) & ~form.pinned
    bounded = moving & (np.isfinite(lo) | np.isfinite(hi))
    return Roles(moving, bounded, moving & ~(form.multipliers & bounded))
