"""The automatic choice: a look at the problem, and then a short rule over what was found.

`Auto._candidates` is the rule, and docs/methods.md states it in one table. Every method but the
last resorts runs on trial, so a wrong choice costs time and no more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from .._kernels.structure import extremes
from .._linear.lu import is_banded
from .._operators import MatrixFreeOperator, SparseOperator
from .._operators.assembly import assembled
from .._problems import LCPProblem, System
from .._result import Halt, Status
from .._state.options import Options
from .._state.run import Run
from .._structure.components import translations
from .._structure.contact_set import contact_set
from .._structure.own_unknowns import own_unknowns
from .._structure.saddle import saddle_form
from .._structure.sample import SOLID, is_stiff, opposed_share
from .assembled import OnCopy
from .base import Method, Plan
from .condensation import Condensation
from .factoriser import CHEAP_FLOPS, Factoriser
from .interior_point import InteriorPoint
from .multigrid import Multigrid
from .multigrid.coarsening import Coarsening
from .multigrid.substitution import Substitution
from .newton.iteration import Newton, Opening
from .newton.nested import NestedNewton
from .newton.tiny import TINY, TinyNewton
from .pivoting.certificate import Certificate
from .pivoting.enumeration import Enumeration
from .pivoting.lemke import Lemke
from .projected_cg import ProjectedCG
from .sweeps.bcd import BCD
from .trial import Trial

# Below this size, factorising costs less than building a hierarchy.
MULTIGRID_FROM = 400
# Multigrid on a solid takes as long as a factorisation of this many flops for each entry, and one
# that converges slowly takes `SLOW` times that.
FLOPS_PER_ENTRY, SLOW = 6000, 6
# The slow iterations that multigrid is allowed while a free boundary creeps, which cost half of
# what the interior-point method would, and those where factorising is dear.
CREEPING, MOST_MORE = 25, 60


class Auto(Plan):
    """Looks at the problem, tries the cheapest method that suits, and goes on if that is slow."""

    name = "auto"
    accepts = ("pairing", "accelerate", "near_nullspace", "hierarchy", "preconditioner")
    advice = "try another x0, or rescale the problem"

    def __init__(self, system: System, options: Options) -> None:
        super().__init__(system, options)
        self.factoriser = Factoriser(system)
        self.hinted = options.near_nullspace is not None or options.hierarchy is not None
        self.last: Method | None = None
        self.condensation: Condensation | None = None
        self.substitution: Substitution | None = None
        #: The plan for an operator's columns, once they have been read; False if they cannot be.
        self.of_columns: Auto | bool | None = None
        if not system.stored:
            self.advice = "try another x0 or options={'preconditioner': ...}"

    @property
    def first_name(self) -> str:
        return "bcd" if self.system.stored and self.diagonal_is_definite else "newton"

    @property
    def not_monotone(self) -> bool:
        return super().not_monotone or self.factoriser.indefinite

    @cached_property
    def diagonal_is_definite(self) -> bool:
        """Whether the diagonal has one sign for all x, as sweeps need."""
        system = self.system
        if system.A.diagonal is None or not (system.B is None or system.stored):
            return False
        least, greatest = extremes(system.A.diagonal)
        if system.boxed:
            return least > 0
        slopes = system.slopes[1] if system.slopes else system.local_entries[1].diagonal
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

    @cached_property
    def nested_newton(self) -> Method:
        return NestedNewton(self.system, self.options, self.factoriser)

    def stages(self, run: Run) -> Generator[Method, Halt, None]:
        for method in self._candidates(run):
            self.last = method
            ending = yield method
            if ending.doubt and self._known_convex():
                # Here x runs away only if there is no solution, so what is left is to prove it.
                if not Enumeration.refusal(self.system):
                    yield Enumeration(self.system, self.options)
                if not Certificate.refusal(self.system):
                    yield Certificate(self.system, self.options, ray=run.latest.x)
                raise ending
            if ending.status != Status.STALLED:
                continue
            # Another method can lower the rounding floor only by finding a smaller x.
            floor_is_low = run.best.merit < 1e-11 or run.problem.n > 10_000
            if floor_is_low or self.factoriser.barely_indefinite:
                return

    def finisher(self) -> tuple[Plan, Method | None]:
        method = self.last
        while isinstance(method, OnCopy | Trial):
            method = method.method
        return self.of_columns if isinstance(self.of_columns, Auto) else self, method

    def _known_convex(self) -> bool:
        return self.system.boxed and self.system.stored and self.factoriser.symmetric is not None

    def _candidates(self, run: Run) -> Iterator[Method]:
        system, options, n = self.system, self.options, self.system.A.n
        if not system.stored:
            yield from self._for_an_operator(run)
            return
        if system.boxed and n <= TINY and self.diagonal_is_definite:
            yield TinyNewton(system, options)
        if is_banded(system) and not run.cold:
            # A banded solve costs a few sweeps, and a good start needs only one or two.
            yield Trial(self.newton, window=12, budget=12)
        is_sparse = all(isinstance(part, SparseOperator) for part in system.local_entries)
        if system.B is not None and is_sparse and self.diagonal_is_definite:
            yield Trial(self.bcd, window=1, budget=50)
            if n >= MULTIGRID_FROM and self.factoriser.cheap(run.keep_time, SLOW * CHEAP_FLOPS):
                run.tell("Found: a sparse B, and a diagonal that keeps its sign.")
                yield self.nested_newton
        elif system.B is None and ((is_sparse and n >= MULTIGRID_FROM) or self.hinted):
            yield from self._for_a_mesh(run)
        elif self.diagonal_is_definite:
            yield Trial(self.bcd, window=1, budget=50 if is_sparse else 10 + n / 40)
        yield from self._factorising(run)
        for kind in (Lemke, Enumeration, Certificate):
            if not kind.refusal(system):
                yield kind(system, options)
        # Nothing is left to hurry on to, so the first methods get all the time they can use.
        if self.diagonal_is_definite:
            yield Trial(self.bcd, window=200, budget=10_000)
        yield Trial(self.newton, window=100, budget=1000)

    def _for_an_operator(self, run: Run) -> Iterator[Method]:
        system, problem = self.system, run.problem
        if self.options.preconditioner is None and (plan := self._plan_of_columns(run)):
            run.tell("Found: an operator with short columns, which have been read.")
            stored = problem.like(plan.system, problem.b, problem.lo, problem.hi)
            copy = Run(stored, run.tol, None if run.cold else run.best.x, run.deadline)
            copy.tell = run.tell
            yield from (OnCopy(method, copy) for method in plan._candidates(copy))
            return
        if system.boxed and not self.not_monotone and system.A.symmetric:
            run.tell("Found: a symmetric operator.")
            yield Trial(ProjectedCG(system, self.options), window=100, budget=10_000)
        yield self.newton
        if self.diagonal_is_definite and not BCD.refusal(system):
            yield Trial(self.bcd, window=20, budget=10_000)

    def _plan_of_columns(self, run: Run) -> Auto | None:
        system, A = self.system, self.system.A
        if self.of_columns is None:
            stored = None
            if isinstance(A, MatrixFreeOperator) and system.B is None:
                stored = assembled(A, run.keep_time)
            self.of_columns = stored is not None and Auto(replace(system, A=stored), self.options)
        return self.of_columns if isinstance(self.of_columns, Auto) else None

    def _for_a_mesh(self, run: Run) -> Iterator[Method]:
        system, check = self.system, run.keep_time
        is_sparse, definite = isinstance(system.A, SparseOperator), self.diagonal_is_definite
        scalar = not is_sparse or (definite and opposed_share(system) < SOLID)
        # Sweeps are no use where an earlier solve, or a soft mode, shows that they are slow.
        slow = self.hinted or Coarsening in system.kept or (run.cold and is_stiff(system))
        if definite and not slow:
            yield Trial(self.bcd, window=1, budget=50)
        flops = FLOPS_PER_ENTRY * float(system.local_entries[0].matrix.size)
        direct = None if scalar or self.hinted else self._condensation(run)
        if direct and direct.costs_at_most(flops, check):
            yield direct
            return
        if multigrid := self._multigrid(run, scalar):
            yield Trial(
                multigrid, 3, 10, unless=self._worth_more_multigrid(run, scalar, SLOW * flops)
            )
        if (direct := direct or self._condensation(run)) and direct.costs_at_most(math.inf, check):
            yield direct

    def _multigrid(self, run: Run, scalar: bool) -> Method | None:
        system, problem = self.system, run.problem
        if Multigrid.refusal(system):
            return None
        if not self.diagonal_is_definite:
            found = own_unknowns(problem) if isinstance(problem, LCPProblem) else None
            if found is None or self._cheap_without_contact(run):
                return None
            run.tell(f"Found: {len(found.own):,} constraints, each with an unknown of its own.")
            if self.substitution is None or not self.substitution.serves(found):
                self.substitution = Substitution(system, self.options, found)
            return self.substitution
        if self.hinted:
            return self.multigrid
        if (modes := translations(system)) is not None:
            run.tell(f"Found: a solid, with {modes.shape[1]} unknowns a node.")
        elif scalar:
            run.tell("Found: a scalar field.")
        elif self.factoriser.cheap(run.keep_time):
            run.tell(
                "Found: a matrix that multigrid does not suit, and that is cheap to factorise."
            )
            return None
        return self.multigrid

    def _cheap_without_contact(self, run: Run) -> bool:
        """Whether constraints that fill the volume are better left to a factorisation."""
        return (
            not self.hinted and self.condensation is None and self.factoriser.cheap(run.keep_time)
        )

    def _condensation(self, run: Run) -> Condensation | None:
        problem = run.problem
        held = contact_set(problem) if isinstance(problem, LCPProblem) else None
        if held is None or (symmetric := self.factoriser.symmetric) is None:
            self.condensation = None
            return None
        run.tell(f"Found: all bounds and constraints lie in {np.count_nonzero(held):,} variables.")
        fixed, pinned = problem.lo == problem.hi, symmetric.scaling.pinned
        fixed = fixed if pinned is None else fixed | pinned
        if self.condensation is None or not self.condensation.serves(held, fixed):
            self.condensation = Condensation(self.system, symmetric, held, fixed)
        return self.condensation

    def _worth_more_multigrid(self, run: Run, scalar: bool, flops: float) -> Callable[[], bool]:
        """Whether slow multigrid gets another iteration."""
        spent = count(1)

        def dear() -> bool:
            if self.condensation is not None:
                return not self.condensation.costs_at_most(flops, run.keep_time)
            return not self.factoriser.cheap(run.keep_time)

        def worth_it() -> bool:
            more, gaining = next(spent), run.latest.merit < 1.1 * run.best.merit
            return (scalar and gaining and more <= CREEPING) or (more <= MOST_MORE and dear())

        return worth_it

    def _factorising(self, run: Run) -> Iterator[Method]:
        newton = Trial(self.newton, window=10, budget=40)
        interior_point = InteriorPoint(self.system, self.options, self.factoriser)
        direct = self.options.preconditioner is None and self.factoriser.cheap(run.keep_time)
        if not (self.system.boxed and direct) or self.not_monotone:
            yield from (newton, interior_point)
            return
        if not (run.cold and self._slow_to_settle(run)):
            yield Opening(self.newton)
        yield from (interior_point, newton)

    def _slow_to_settle(self, run: Run) -> bool:
        """Whether it is like a linear program or a plate, on which Newton's steps wander."""
        A = self.system.A
        assert A.diagonal is not None
        if self.diagonal_is_definite:
            large = isinstance(A, SparseOperator) and A.n >= MULTIGRID_FROM
            return large and opposed_share(self.system) >= SOLID
        if (form := saddle_form(self.system)) is None:
            return False
        run.tell(f"Found: a saddle point, with {np.count_nonzero(form.multipliers):,} constraints.")
        return not A.diagonal[~form.multipliers].all()
