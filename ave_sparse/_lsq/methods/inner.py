"""The methods for an LCP, on the optimality conditions. They find the bounds that hold."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..._checks.arrays import Vector
from ..._engine.method import Method, Step
from ..._engine.route import Choice
from ..._lcp.reductions.sparse_copy import sparse_copy
from ..._lcp.subproblems import Attempt
from ..._result import Halt, Status
from ..normal_equations import NormalEquations, by_products
from ..run import LeastSquaresRun

# The gradient must be this far below the tolerance to leave a good guess at the bounds that hold.
MARGIN, FINEST = 1e-3, 1e-13


def refusal(choice: Choice, normal: NormalEquations) -> Exception | None:
    """A dense A'A serves a method that needs a sparse one."""
    system = normal.system
    error = choice.refusal(system)
    return error and choice.refusal(sparse_copy(system, bool, needed=True) or system)


class InnerMethod(Method):
    """Hands on the inner solver's iterates for as long as one of its methods makes them."""

    @classmethod
    def stages(cls, findings: Any) -> Iterator[Method]:
        run, inner, fits = findings.run, findings.inner, findings.fits
        normal = fits.normal
        if refusal(inner.choice, normal) or (normal.long.any() and not fits.factorisable):
            normal = by_products(run.problem.A)
        x0 = None if run.cold else run.start.x
        attempts = inner(normal.subproblem(run.problem, max(MARGIN * run.tol, FINEST), x0))
        attempt = next(attempts)
        while attempt is not None:
            method = cls(attempt, attempts)
            yield method
            attempt = method.successor

    def __init__(self, first: Attempt, later: Iterator[Attempt]) -> None:
        self.name, self.first, self.later = first.method, first, later
        #: The first attempt of the inner solver's next method.
        self.successor: Attempt | None = None

    def iterate(self, run: LeastSquaresRun, x: Vector) -> Iterator[Step]:
        for attempt in chain([self.first], self.later):
            if attempt.method != self.name:
                self.successor = attempt
                break
            y = attempt.x[: len(x)]
            if run.is_modest(y):
                # The inner solver's own test sees variables that the misfit hardly does.
                yield y, None if attempt.last else max(attempt.residual, 2 * run.tol)
        raise Halt(Status.DIVERGED, "The normal equations do not give the least misfit.")
