"""The automatic choice. `Auto.stages` is the rule, and docs/methods.md states it in words."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from functools import cached_property

from .._checks.arrays import Vector
from .._kernels.structure import extremes
from .._linear.lu import is_banded
from .._operators import SparseOperator
from .._problems import System
from .._result import Halt, Status
from .._state.options import Options
from .._state.run import Run
from .._structure.saddle import saddle_form
from .base import Method, Plan, Step
from .factoriser import Factoriser
from .interior_point import InteriorPoint
from .multigrid import Multigrid
from .newton.iteration import Newton, Opening
from .newton.tiny import TINY, TinyNewton
from .pivoting.certificate import Certificate
from .pivoting.enumeration import Enumeration
from .pivoting.lemke import Lemke
from .sweeps.bcd import BCD

# Below this size, factorising costs less than building a hierarchy.
MULTIGRID_FROM = 400


class Trial(Method):
    """A method that is given up once its recent rate promises no end within `budget` iterations.

    The rate is taken over `window` iterations. `unless` is then asked, and can spare it.
    """

    def __init__(
        self, method: Method, window: int, budget: float, unless: Callable[[], bool] = bool
    ) -> None:
        self.method, self.window, self.budget, self.unless = method, window, budget, unless
        self.name, self.maxiter, self.patience = method.name, method.maxiter, method.patience
        self.memoryless = method.memoryless

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        merits: list[float] = []
        passes = False
        for step in self.method.iterate(run, x):
            yield step
            if not passes and run.latest.residual <= run.tol:
                # From here the merit is a stricter measure, and its first value is no setback.
                passes, merits = True, []
            merits.append(run.latest.merit)
            if len(merits) > self.window:
                fall = math.log(min(merits[: -self.window]) / min(merits)) / self.window
                on_course = math.log(min(merits) / run.tol) <= fall * self.budget
                if not on_course and not self.unless():
                    raise Halt(Status.DIVERGED, f"Method '{self.name}' makes too little progress.")


class Auto(Plan):
    """Tries the cheapest method that suits, and goes on from its best point if it is slow."""

    name = "auto"
    accepts = ("pairing", "accelerate", "near_nullspace", "hierarchy", "preconditioner")
    advice = "try another x0, or rescale the problem"

    def __init__(self, system: System, options: Options) -> None:
        super().__init__(system, options)
        self.factoriser = Factoriser(system)
        if not system.stored:
            self.advice = "try another x0 or options={'preconditioner': ...}"

    @property
    def first_name(self) -> str:
        return "bcd" if self.system.stored and self.diagonal_is_definite else "newton"

    @cached_property
    def diagonal_is_definite(self) -> bool:
        """Whether the diagonal has one sign for all x, as sweeps need."""
        system = self.system
        if system.B is not None or system.A.diagonal is None:
            return False
        least, greatest = extremes(system.A.diagonal)
        if system.slopes is None:
            return least > 0
        slopes = system.slopes[1]
        if len(slopes) == 1:
            return max(least, -greatest) > abs(slopes[0])
        return (least > 0 or greatest < 0) and bool((abs(system.A.diagonal) > abs(slopes)).all())

    @cached_property
    def bcd(self) -> Method:
        return BCD(self.system, self.options)

    @cached_property
    def multigrid(self) -> Method:
        return Multigrid(self.system, self.options)

    @cached_property
    def newton(self) -> Newton:
        return Newton(self.system, self.options, self.factoriser)

    def stages(self, run: Run) -> Generator[Method, Status, None]:
        for method in self._candidates(run):
            status = yield method
            if status == Status.STALLED and self.factoriser.barely_indefinite:
                return
            # Another method can lower the rounding floor only by finding a smaller x.
            if status == Status.STALLED and (run.best.merit < 1e-11 or run.problem.n > 10_000):
                return

    def _candidates(self, run: Run) -> Iterator[Method]:
        system, options, A = self.system, self.options, self.system.A
        if not system.stored:
            yield self.newton
            if self.diagonal_is_definite and not BCD.refusal(system):
                yield Trial(self.bcd, window=20, budget=10_000)
            return
        sparse = isinstance(A, SparseOperator)
        if system.boxed and A.n <= TINY and self.diagonal_is_definite:
            yield TinyNewton(system, options)
        if is_banded(system) and not run.cold:
            # A banded solve costs a few sweeps, and a good start needs only one or two.
            yield Trial(self.newton, window=12, budget=12)
        if self.diagonal_is_definite:
            tuned = options.near_nullspace is not None or options.hierarchy is not None
            if not tuned:
                yield Trial(self.bcd, window=1, budget=50 if sparse else 10 + A.n / 40)
            if (tuned or (sparse and A.n >= MULTIGRID_FROM)) and not Multigrid.refusal(system):
                yield Trial(self.multigrid, 3, 10, unless=self._worth_more_multigrid(run))
        interior_point = InteriorPoint(system, options, self.factoriser)
        if system.boxed and not self.not_monotone and self._factorises(run):
            if not (run.cold and self._like_a_linear_program()):
                yield Opening(self.newton)
            yield interior_point
            yield Trial(self.newton, window=10, budget=40)
        else:
            yield Trial(self.newton, window=10, budget=40)
            yield interior_point
        for kind in (Lemke, Enumeration, Certificate):
            if not kind.refusal(system):
                yield kind(system, options)
        # Nothing is left to hurry on to, so the first methods get all the time they can use.
        if self.diagonal_is_definite:
            yield Trial(self.bcd, window=200, budget=10_000)
        yield Trial(self.newton, window=100, budget=1000)

    def _factorises(self, run: Run) -> bool:
        return self.options.preconditioner is None and self.factoriser.cheap(run.keep_time)

    def _like_a_linear_program(self) -> bool:
        """Whether unknowns other than multipliers have no diagonal. Newton's steps then cycle."""
        diagonal = self.system.A.diagonal
        assert diagonal is not None
        if diagonal.all() or (form := saddle_form(self.system)) is None:
            return False
        return not diagonal[~form.multipliers].all()

    def _worth_more_multigrid(self, run: Run) -> Callable[[], bool]:
        """Where factorising is dear, slow multigrid gets another 60 iterations."""
        chances = iter(range(60))
        return lambda: not self.factoriser.cheap(run.keep_time) and next(chances, None) is not None
