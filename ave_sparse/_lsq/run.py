"""The state of one least-squares solve, and the proof that a misfit is least.

A small gradient is no proof: along a direction that A shrinks by 1e-10, a gradient of 1e-10 hides
the whole misfit. So the residual is projected on the free columns, and on any others that pull away
from their bounds. By duality, no point within the bounds can remove more of it than that.

Rounding is excused row by row. In a norm, that of one heavy row would cover for the rest.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Vector, largest, length
from .._checks.bounds import active_mask
from .._engine.state import Point, SolveState, Wrap
from .._linalg.supernodal import Mask
from .._result import Halt
from .error import error_in_rows
from .problem import LeastSquaresProblem
from .steps import BestStep, Fit, Fitter

# A pull below this many roundings of its terms has no sign.
PULL_ROUNDINGS = 2.0
# Rounding below this share of the load excuses nothing that matters.
HARMLESS = 1e-13


def beyond(r: Vector, rounding: Vector) -> Vector:
    """What is left of each entry after its rounding."""
    return r - np.clip(r, -rounding, rounding)


class LeastSquaresRun(SolveState):
    caveat = "the misfit could not be shown to be least"

    def __init__(
        self, problem: LeastSquaresProblem, tol: float, deadline: float, x0: Vector | None
    ) -> None:
        self.problem, self.tol, self.deadline, self.cold = problem, tol, deadline, x0 is None
        self._load = length(problem.residual(problem.origin))
        #: A length of the residual that is too slight to matter.
        self.harmless = max(HARMLESS * self._load, 10 * problem.rounding(problem.origin))
        #: How many points have looked good enough to attempt the proof.
        self.proofs = 0
        #: An x and its residual from the method, which may fail x but never pass it.
        self.known: tuple[Vector | None, Vector] = (None, problem.b)
        self._rounding: tuple[Vector | None, Vector] = (None, problem.b)
        self._first = problem.origin if x0 is None else problem.internal(x0)

    def begin(self, fitter: Fitter) -> None:
        """A start can have a huge part that A ignores, whose rounding would excuse any misfit."""
        self.fitter, rounding = fitter, self.problem.rounding(self._first)
        #: The latest x at which no step gained, so that judging it need not repeat the proof.
        self._proved: tuple[Vector, BestStep] | None = None
        if not rounding <= max(self.tol * self._load, self.harmless):
            self._first, self.cold, rounding = self.problem.origin, True, 0.0
        #: Whether the start may have such a part. Then only harmless rounding is excused.
        self.suspect = rounding > self.harmless
        start = self.judge(self._first)
        if self.cold and 0 < start.merit <= self.tol:
            # Beside one huge outlier the origin would pass, and tell nothing of the other data.
            start = start._replace(residual=2 * self.tol, merit=2 * self.tol)
        self.start = self.latest = self.best = start

    def forget_start(self) -> None:
        self._first, self.cold = self.problem.origin, True
        self.begin(self.fitter)

    def rounding(self, x: Vector) -> Vector:
        """The error in each entry of the residual that is excused."""
        if x is not self._rounding[0]:
            self._rounding = x, self.problem.row_rounding(x)
        rows = self._rounding[1]
        return np.minimum(rows, self.harmless) if self.suspect else rows

    def is_modest(self, x: Vector) -> bool:
        """Whether x is too small for its rounding to matter. An LCP's iterates must be."""
        if (rounding := self.problem.rounding(x)) <= self.harmless:
            return True
        return rounding <= self.tol * min(length(self.problem.residual(x)), self._load)

    def best_step(self, x: Vector, r: Vector, batch: int | None = None) -> BestStep:
        """Release variables, `batch` at a time, until a step gains or no more of them pull."""
        if self._proved is not None and self._proved[0] is x:
            return self._proved[1]
        step = self._search(x, r, batch)
        if step.gain <= self.tol:
            self._proved = x, step
        return step

    def _search(self, x: Vector, r: Vector, batch: int | None) -> BestStep:
        problem, free, rounding = self.problem, self.problem.inside(x), self.rounding(x)
        if not beyond(r, rounding).any():
            return BestStep(free, Fit(np.zeros(len(x)), r, True), 0.0)
        turned_back = set()
        while True:
            _, fit, gain = step = self._projected(free, r, rounding)
            if not fit.exact:
                return step
            if gain > self.tol:
                # A gain that lies outside the bounds says nothing of x.
                outward, key = problem.outward(x, fit.step), hash(free.tobytes())
                if not outward.any() or key in turned_back or self._gains_within(x, r, fit):
                    return step._replace(fit=fit._replace(step=fit.step * ~outward))
                turned_back.add(key)
                free, batch = free & ~outward, 1
            elif len(pulling := self._pulling(x, free, fit.left)):
                free = free.copy()
                free[pulling[:batch]] = True
                batch = batch and 2 * batch
            else:
                return step

    def _projected(self, free: Mask, r: Vector, rounding: Vector) -> BestStep:
        """The rows that the free variables do not reach have no part in the fit or in its gain."""
        within = r * self.problem.reached(free)
        fit = self._fit(free, within, rounding)
        removed, misfit = within - fit.left, length(beyond(within, rounding))
        gain = misfit and self._certain_part(free, removed, rounding, self.tol * misfit) / misfit
        return BestStep(free, fit._replace(left=fit.left + (r - within)), min(gain, 1.0))

    def _fit(self, free: Mask, r: Vector, rounding: Vector) -> Fit:
        """A fit may stop at the rounding of the rows that are not yet met, and of no others."""
        return self.fitter(free, r, length(rounding[abs(r) > rounding]))

    def _certain_part(self, free: Mask, removed: Vector, rounding: Vector, enough: float) -> float:
        """The length of the projection `removed` that rounding in the residual does not explain.

        A projection moves one row's rounding into others. But for any unit vector u in the range of
        the columns, that rounding adds at most ``|u| . rounding`` to ``u . removed``.
        """
        excess = beyond(removed, rounding)
        if (most := length(excess)) <= enough or length(removed) - length(rounding) > enough:
            return most
        u = excess - self._fit(free, excess, self.problem.A.eps**0.5 * abs(excess)).left
        return max(float(u @ removed - abs(u) @ rounding), 0.0) / (length(u) or 1.0)

    def _gains_within(self, x: Vector, r: Vector, fit: Fit) -> bool:
        """Whether the step keeps half its gain when it is cut off at the bounds."""
        cut = r + self.problem.A.matvec(self.problem.project(x + fit.step) - x)
        return bool((r - cut) @ (r + cut) > (r - fit.left) @ (r + fit.left) / 2 > 0)

    def _pulling(self, x: Vector, free: Mask, left: Vector) -> NDArray[np.intp]:
        """The held variables that pull away from their bounds, strongest first."""
        problem, gradient = self.problem, self.problem.A.rmatvec(left)
        pull = np.where(x == problem.lb, -gradient, gradient) * (problem.movable & ~free)
        noise = PULL_ROUNDINGS * problem.A.eps * problem.A.gradient_terms(left)
        pulling = np.flatnonzero(pull > noise)
        return pulling[np.argsort(-pull[pulling])]

    def judge(self, x: Vector) -> Point:
        return self.evaluated(x, None)

    def evaluated(self, x: Vector, size: float | None) -> Point:
        """`size` is a gain that the method has already found."""
        fails = size is not None and size > self.tol
        r = self.known[1] if fails and x is self.known[0] else self.problem.residual(x)
        if not (misfit := length(r)) < math.inf:
            return Point(x, math.inf, math.inf, r)
        gain = size or 0.0
        if gain <= self.tol and misfit:
            gain = max(self._one_at_a_time(x, r) - length(self.rounding(x)), 0.0) / misfit
        if not gain <= self.tol:
            return Point(x, min(1.0, gain), min(1.0, gain), r)
        self.proofs += 1
        try:
            _, fit, gain = self.best_step(x, r)
        except Halt:  # Time ran out, as the driver is about to find.
            return Point(x, gain, 1.0, r)
        return Point(x, gain, gain if fit.exact else 1.0, r)

    def _one_at_a_time(self, x: Vector, r: Vector) -> float:
        """The most that one variable can change A x for the better. It costs one product."""
        problem, lengths = self.problem, self.problem.A.lengths
        steps = np.where(problem.movable, problem.A.rmatvec(r) / lengths**2, 0.0)
        # Half, since an operator's lengths are estimates.
        return largest(lengths * np.clip(steps, x - problem.ub, x - problem.lb)) / 2

    def estimate(self, point: Point, method: Any) -> float:
        """The gain is already the error of A x, as a share of the misfit."""
        assert point.F is not None
        best = self.best_step(point.x, point.F)
        return max(point.merit, error_in_rows(self.problem, point.x, point.F, best, self.fitter))

    def standing(self, point: Point) -> tuple[bool, float]:
        assert point.F is not None
        return not point.merit < math.inf, length(point.F)

    def external(self, x: Vector) -> Vector:
        return self.problem.external(x)

    def fields(self, point: Point, wrap: Wrap, final: bool) -> dict[str, Any]:
        problem, x = self.problem, self.external(point.x)
        assert point.F is not None
        fun = np.ldexp(point.F, problem.exponent)
        jac = np.ldexp(problem.A.rmatvec(point.F), problem.exponent - problem.A.exponents)
        mask, (lb, ub) = active_mask(x, jac, *problem.given), problem.given
        unbalanced = np.where(np.where(jac > 0, x == lb, x == ub), 0.0, jac)
        fields = {"cost": float(fun @ fun) / 2, "optimality": largest(unbalanced)}
        return fields | {"fun": fun, "x": x, "jac": jac, "active_mask": mask}

    def counts(self) -> dict[str, int]:
        return {"nfev": self.problem.A.products}
