"""How a result is judged, once it has been compared with the truth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ave_sparse import Status

EPS = float(np.finfo(float).eps)
VERDICTS = ("right", "false", "underestimated", "unsolved")
# One of these fails a sweep.
FAULTS = ("false", "underestimated")
# The true error may be this many times `result.error`, which is an estimate and not a bound.
MOST_UNDERESTIMATE = 30.0
# Success promises an estimate of sqrt(tol). This leaves room for another choice of norm.
SLACK = 10.0


class Error(NamedTuple):
    """The true relative error of an answer to a problem that has one solution."""

    size: float
    #: How much of it a rounding of the data could cause.
    rounding: float


class Trial(NamedTuple):
    """What became of one problem."""

    kind: str
    verdict: str
    #: The problem's sizes and the style in which it was posed.
    description: str
    result: OptimizeResult
    #: None unless there is exactly one solution.
    error: Error | None = None

    @property
    def estimate(self) -> float:
        """The solver's own estimate of the error."""
        return self.result.error


def promised(tol: float) -> float:
    """The relative error in x or in the forces past which a success is false."""
    return SLACK * np.sqrt(tol)


def relative_error(found: np.ndarray, true: np.ndarray) -> float:
    """The largest error over the largest value, in a problem whose data are near 1."""
    return float(abs(found - true).max(initial=0) / abs(true).max(initial=1))


def on_solvable(result: OptimizeResult, accurate: bool, error: Error | None) -> str:
    """The verdict on a problem that has a solution."""
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return "false"
    if not result.success:
        return "unsolved"
    if not accurate:
        return "false"
    if error is None:
        return "right"
    # An estimate that is not a number fails this test too.
    covered = error.size <= error.rounding + MOST_UNDERESTIMATE * result.error
    return "right" if covered else "underestimated"


def on_unsolvable(result: OptimizeResult, cause: Status) -> str:
    """The verdict on a problem that has no solution, for which `cause` is the right status."""
    if result.status == cause:
        return "right"
    if result.success or result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return "false"
    return "unsolved"
