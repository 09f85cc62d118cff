"""Least squares within bounds: an LCP gives the bounds that hold, and `active_set` the digits.

`normal_equations` poses the LCP for the inner solver. `fits` and `qr` solve over the free columns,
for the active-set steps and for the proof that the misfit is least. `screening` can spare the inner
solver work, and for an operator `quasi_newton` takes its place.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._engine.driver import Plan
from .._engine.loop import Job
from .._engine.route import Choice
from .._lcp.methods.base import Method, Step
from .._lcp.reductions.sparse_copy import sparse_copy
from .._lcp.subproblems import Attempt, InnerSolver
from .._result import Halt, Status
from .fits import Fits
from .methods.active_set import ActiveSet
from .methods.quasi_newton import QuasiNewton
from .methods.screening import Screening
from .normal_equations import NormalEquations, by_products
from .run import LeastSquaresRun

# The gradient must be this far below the tolerance to leave a good guess at the bounds that hold.
MARGIN, FINEST = 1e-3, 1e-13
# Rows longer than a mesh's make factors dear, and this many entries make that matter.
LONG_ROWS, MANY_ENTRIES = 12, 50_000
# After screening, this many active-set steps cost about as much as the inner solver would.
SCREENED_STEPS = 60

OWN_METHODS: dict[str, type[Method]] = {
    kind.name: kind for kind in (ActiveSet, QuasiNewton, Screening)
}


def refusal(choice: Choice, normal: NormalEquations) -> Exception | None:
    """A dense A'A serves a method that needs a sparse one."""
    system = normal.system
    error = choice.refusal(system)
    return error and choice.refusal(sparse_copy(system, bool, needed=True) or system)


class InnerMethod(Method):
    """Hands on the inner solver's iterates for as long as one of its methods makes them."""

    def __init__(self, first: Attempt, later: Iterator[Attempt]) -> None:
        self.name, self.first, self.later = first.method, first, later
        #: The first attempt of the inner solver's next method.
        self.successor: Attempt | None = None

    def iterate(self, run: LeastSquaresRun, x: Vector) -> Iterator[Step]:
        for attempt in chain([self.first], self.later):
            if attempt.method != self.name:
                self.successor = attempt
                break
            if run.is_modest(y := attempt.x[: len(x)]):
                # The inner solver's own test sees variables that the misfit hardly does.
                yield y, None if attempt.last else max(attempt.residual, 2 * run.tol)
        raise Halt(Status.DIVERGED, "The normal equations do not give the least misfit.")


class Route:
    def __init__(self, inner: InnerSolver, fits: Fits, method: str) -> None:
        """Unless it is `auto`, the caller's method comes first."""
        self.inner, self.fits, self.method = inner, fits, method

    def plan(self, run: LeastSquaresRun) -> Plan:
        return Plan(map(Job, self._methods(run)), ActiveSet.name, "add rows that damp x")

    def _methods(self, run: LeastSquaresRun) -> Iterator[Method]:
        yield from self._from_the_start(run)
        if run.suspect:
            run.forget_start()
            yield from self._from_the_start(run)

    def _from_the_start(self, run: LeastSquaresRun) -> Iterator[Method]:
        problem, matrix, auto = run.problem, run.problem.A.matrix, self.method == "auto"
        # The LCP of a dense, wide A is larger than A, and a fit needs only m of the columns.
        wide = auto and isinstance(matrix, np.ndarray) and self.fits.normal.long.any()
        if wide or self.method == Screening.name or (auto and self._worth_screening(run)):
            yield (screening := Screening())
            if auto and screening.few_free and not wide:
                yield ActiveSet(SCREENED_STEPS)
        if self.method == QuasiNewton.name or (auto and matrix is None):
            yield QuasiNewton()
        elif not (wide or self.method in OWN_METHODS):
            yield from self._by_the_inner_solver(run)
        # Each variable changes sides a few times at the most.
        yield ActiveSet(100 + 20 * problem.n)

    def _worth_screening(self, run: LeastSquaresRun) -> bool:
        problem, matrix = run.problem, run.problem.A.matrix
        # A bound at which rounding would swamp the load stands in for none.
        bounded = np.abs([problem.lb, problem.ub]) < 1 / problem.A.eps
        if matrix is None or not sparse.issparse(matrix) or not bounded.any():
            return False
        return matrix.size > max(LONG_ROWS * matrix.shape[0], MANY_ENTRIES)

    def _by_the_inner_solver(self, run: LeastSquaresRun) -> Iterator[Method]:
        problem, normal = run.problem, self.fits.normal
        if refusal(self.inner.choice, normal) or (normal.long.any() and not self.fits.factorisable):
            normal = by_products(problem.A)
        x0 = None if run.cold else run.start.x
        attempts = self.inner(normal.subproblem(problem, max(MARGIN * run.tol, FINEST), x0))
        attempt: Attempt | None = next(attempts)
        while attempt is not None:
            yield (method := InnerMethod(attempt, attempts))
            attempt = method.successor
