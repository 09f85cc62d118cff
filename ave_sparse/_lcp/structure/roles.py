"""Which variables of a convex problem can move, and which of those have bounds."""

from typing import NamedTuple

import numpy as np

from ..._checks.arrays import Mask
from ..problem import LCPProblem, finding
from .saddle import saddle_form
from .sample import is_smooth


class Roles(NamedTuple):
    #: Fixed neither by their bounds nor by a row of their own.
    moving: Mask
    bounded: Mask
    #: Those that move while nothing touches: all but the forces of contact, which are multipliers.
    unheld: Mask
    #: Whether the multipliers are no forces but a field, such as the deflection of a plate whose
    #: other unknowns are its moments.
    mixed: bool


@finding
def roles(problem: LCPProblem) -> Roles:
    form = saddle_form(problem.system)
    lo, hi = problem.near_bounds()
    assert form is not None
    moving = lo < hi if form.pinned is None else (lo < hi) & ~form.pinned
    bounded = moving & (np.isfinite(lo) | np.isfinite(hi))
    limited = form.multipliers & bounded
    # A constant field is 1 at all its unknowns or, in a hierarchical basis, at the nodes alone.
    mixed = (
        limited.any()
        and form.multipliers.mean() <= 0.5
        and any(
            is_smooth(problem.system, field, ~form.multipliers)
            for field in (form.multipliers, limited)
        )
    )
    return Roles(moving, bounded, moving if mixed else moving & ~limited, bool(mixed))
