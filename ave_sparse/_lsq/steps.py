"""What a fit of some columns returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .._checks.arrays import Vector
from .._linalg.supernodal import Mask


class Fit(NamedTuple):
    """The `step` of some variables, whatever their bounds, that leaves least of a residual r."""

    step: Vector
    #: r + A step, orthogonal to those variables' columns to its own last digits.
    left: Vector
    #: False if the step could not be made that accurate.
    exact: bool


#: Takes the variables that may move, r, and the length below which a residual is rounding.
Fitter = Callable[[Mask, Vector, float], Fit]


class BestStep(NamedTuple):
    """What a step of the `free` variables would gain."""

    free: Mask
    fit: Fit
    #: The share of the residual that it removes, beyond rounding.
    gain: float
