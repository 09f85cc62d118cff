"""The set-up and the solve that both kinds of problem share."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._checks.arrays import Vector
from .._engine.driver import solve
from .._engine.options import Options, read_options
from .._engine.request import Request
from .._engine.route import Choice, Plan
from .._engine.setup import Reusable
from .._engine.state import Wrap, keep_time
from .._result import Halt, Result
from .._system.parallel import ThreadPool
from . import costs
from .problem import Problem, System
from .reductions.balance import balanced
from .reductions.base import Reduction
from .reductions.orientation import Orientation, misoriented
from .reductions.scaling import Scaled, Scaling, scaled_options
from .reductions.sparse_copy import sparse_copy
from .reductions.units import in_like_units, units_of
from .route import AUTO, ROUTE
from .run import Run
from .setup import LinearSetup

MakeProblem = Callable[[ThreadPool], Problem]


class Prepared:
    """A choice of method that is set up for a system, ready for any number of right-hand sides."""

    def __init__(
        self, choice: Choice, system: System, options: Options, reusable: Reusable | None = None
    ) -> None:
        if choice == AUTO and system.A.n >= costs.OVERRELAX_FROM and not options.accelerate:
            options = replace(options, overrelax=True)
        self.choice, self.system, self.options = choice, system, options
        self.reusable = Reusable() if reusable is None else reusable
        #: The system, or a sparse copy of it. None until a solve has looked for one.
        self.source: System | None = None
        #: What makes the methods' system of that, in turn; None where nothing changes.
        self.orientation: Orientation | None = None
        self.scaling: Scaling | None = None
        self.setup: LinearSetup | None = None
        # Methods keep work arrays, so solves take turns.
        self.lock = threading.RLock()
        before = system.A.products
        if choice != AUTO:
            with np.errstate(all="ignore"):
                self._set_up_at_once()
        #: Products of an operator that the first solve counts as its own.
        self.probes = 0 if system.stored else system.A.products - before

    def _set_up_at_once(self) -> None:
        """So that a solver's constructor raises whatever the method has against the matrix."""
        source = self.system
        if error := self.choice.refusal(source):
            source = sparse_copy(source, bool, needed=True) or source
            if source is self.system or (error := self.choice.refusal(source)):
                raise error
        self.source = source
        if self.choice.kind is not None and in_like_units(source):
            self.setup = LinearSetup(source, self.options, self.reusable)
            self.setup.method(self.choice.kind)

    @classmethod
    def named(cls, method: Any, system: System, options: Any) -> Prepared:
        choice = ROUTE.choose(method)
        return cls(choice, system, read_options(options, choice.accepts, system.A.n))

    def updated(self, system: System) -> Prepared:
        """The same choice for other values, with whatever of this one's set-up still serves."""
        if system.A.n != self.system.A.n:
            size, n = self.system.A.n, system.A.n
            raise ValueError(
                f"{system.A.name} must keep the shape ({size}, {size}), not ({n}, {n})"
            )
        with self.lock:
            return Prepared(self.choice, system, self.options, copy(self.reusable))

    def _source(self, deadline: float) -> System:
        if self.source is None and self.options.preconditioner is None:
            with suppress(Halt):  # The loop will find that time has run out.
                copy = sparse_copy(self.system, partial(keep_time, deadline), needed=False)
                self.source = copy or self.system
        return self.source or self.system

    def _oriented(self, problem: Problem) -> Problem:
        """A method that is named gets the caller's signs, and so does a preconditioner."""
        free_to_choose = self.choice == AUTO and self.options.preconditioner is None
        if not free_to_choose or (negated := misoriented(problem)) is None:
            self.orientation = None
            return problem
        if self.orientation is None or not self.orientation.serves(problem.system, negated):
            self.orientation = Orientation(problem.system, negated)
        return self.orientation.of(problem)

    @property
    def signs(self) -> Vector | float:
        """What the methods' rows are multiplied by."""
        return 1.0 if self.orientation is None else self.orientation.signs

    def pose(
        self, problem: Problem, deadline: float = math.inf
    ) -> tuple[LinearSetup, Problem | Reduction]:
        """The problem as the methods are to see it, and their set-up: the last, if that serves."""
        source = self._source(deadline)
        posed = self._oriented(
            problem
            if source is self.system
            else problem.like(source, problem.b, problem.lo, problem.hi)
        )
        source = posed.system
        if (units := units_of(source)) is None:
            if self.setup is None or self.setup.system is not source:
                self.scaling = None
                self.setup = LinearSetup(source, self.options, self.reusable)
            return self.setup, problem if posed is problem else Reduction(
                problem, posed, self.signs
            )
        if self.setup is None or self.scaling is None or self.scaling.given is not source:
            scaling, options = Scaling(source, units), scaled_options(self.options, units)
            self.scaling, self.setup = scaling, LinearSetup(scaling.system, options, self.reusable)
        return self.setup, Scaled(problem, self.scaling, self.signs)

    def _rescaled(self, given: Problem, scaling: Scaling) -> tuple[LinearSetup, Reduction]:
        setup = LinearSetup(scaling.system, scaled_options(self.options, scaling.units))
        return setup, Scaled(given, scaling, 1.0 if scaling.given is self.system else self.signs)

    def _further_poses(self, run: Run) -> Iterator[tuple[LinearSetup, Problem | Reduction]]:
        """Other forms of a problem that was not solved."""
        given, scaling = run.given, self.scaling
        thinned = self.system.stored and self.source is not self.system and self.choice == AUTO
        if scaling is None:
            yield from [(LinearSetup(self.system, self.options), given)] if thinned else []
            return
        whole = self._rescaled(given, Scaling(scaling.given, scaling.units, presolve=False))
        units = balanced(whole[1].problem, scaling.units)
        if units is not None:
            other = Scaling(scaling.given, units)
            yield self._rescaled(given, other)
            if len(other.penalised):
                yield self._rescaled(given, Scaling(scaling.given, units, presolve=False))
        # These have what a reduction left out: an array's least entries, or a penalty's give.
        if thinned:
            yield self._rescaled(given, Scaling(self.system, scaling.units, presolve=False))
        elif run.tighter:
            yield whole

    def _plans(
        self, request: Request, make_problem: MakeProblem, pool: ThreadPool, deadline: float
    ) -> Iterator[Plan]:
        setup, posed = self.pose(make_problem(pool), deadline)
        if setup.system is not self.system:
            setup.system.A.products = 0
        run = Run(posed, request.tol, request.x0, deadline)
        yield self.choice.plan(setup, run)
        for setup, posed in self._further_poses(run):
            yield self.choice.plan(setup, Run(posed, request.tol, request.x0, deadline))

    def solve(self, request: Request, make_problem: MakeProblem, wrap: Wrap = np.asarray) -> Result:
        """`wrap` turns a vector into the caller's type."""
        with self.lock:
            earlier_products = self.system.A.products - self.probes
            self.probes = 0
            result = solve(request, self.options, partial(self._plans, request, make_problem), wrap)
        result["nfev"] -= earlier_products
        return result
