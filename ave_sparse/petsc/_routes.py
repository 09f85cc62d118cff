"""Which methods `auto` tries on several ranks. docs/distributed.md has the same table, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

from .._engine.budget import UNLIMITED, Budget
from .._engine.driver import Plan
from .._engine.loop import Job
from .._engine.route import Choice
from .._lcp import costs
from .._lcp.methods.base import Method
from .._lcp.problem import Problem
from .._lcp.route import NEWTON, Row, route
from .._lcp.run import Run
from .._lcp.setup import SetupCache
from .._result import Status
from ._bcd import DistributedBCD
from ._cycle import CYCLE_PRODUCTS
from ._direct import MISSING, factorisation_cost, package
from ._factorised import DistributedCertificate, DistributedInteriorPoint, DistributedNewton
from ._multigrid import DistributedMultigrid
from ._operator import SplitRows

METHODS: dict[str, type[Method]] = {
    kind.name: kind
    for kind in (
        DistributedMultigrid,
        DistributedBCD,
        DistributedNewton,
        DistributedInteriorPoint,
        DistributedCertificate,
    )
}


class Structure:
    """What the route may ask of a problem. Every rank must ask together, and all get one answer."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.A, SplitRows)
        self.problem, self.system, self.A = problem, problem.system, problem.A
        self.boxed, self.session = problem.boxed, problem.A.session
        #: Whether the diagonal has one sign for all x, but for the zeros of constraints.
        self.definite = DistributedMultigrid.suits(self.system)
        self.has_direct_solver = package(self.session) is not None

    @cached_property
    def factorisation(self) -> float:
        return factorisation_cost(self.A)

    @property
    def factorisable(self) -> bool:
        return self.has_direct_solver and (not self.definite or self.factorisation < math.inf)

    def multigrid_may_persist(self, products: int) -> bool:
        """Whether it has had less than its share, so that being slow is no reason to leave it."""
        serial_products = products * 3 / CYCLE_PRODUCTS
        if serial_products < costs.LEAST_SLOW:
            return True
        entries = int(self.session.max(self.A.block.nnz))
        direct = costs.INTERIOR_POINT_STEPS * costs.PARALLEL_DIRECT * self.factorisation
        return serial_products < costs.slow_products(entries, direct)


# fmt: off
TABLE: tuple[Row[Structure], ...] = (
    ("multigrid",      lambda s: s.definite and s.has_direct_solver,
                                            lambda s: Budget(10, 3, s.multigrid_may_persist)),
    ("newton",         lambda s: s.factorisable and s.definite and s.boxed, Budget(settling=True)),
    ("interior-point", lambda s: s.factorisable and s.boxed,     UNLIMITED),
    ("certificate",    lambda s: s.factorisable,                 UNLIMITED),
    ("newton",         lambda s: s.factorisable,                 NEWTON),
    ("interior-point", lambda s: s.factorisable and not s.boxed, UNLIMITED),
    # Nothing is left to hurry on to, so multigrid gets all the time that it can use.
    ("multigrid",      lambda s: not s.factorisable,             Budget(1000, window=30)),
)
# fmt: on


def _jobs(setup: SetupCache, run: Run, structure: Structure) -> Iterator[Job]:
    for stage in route(structure, TABLE, METHODS):
        yield Job(setup.method(METHODS[stage.method]), stage.budget)
        assert run.ending is not None
        if run.ending.status == Status.STALLED and run.best.merit < costs.LOW_FLOOR:
            return


class DistributedChoice(Choice):
    @property
    def accepts(self) -> tuple[str, ...]:
        return (self.kind or DistributedMultigrid).accepts

    def plan(self, setup: SetupCache, run: Run) -> Plan:
        if self.kind is not None:
            return super().plan(setup, run)
        structure = Structure(run.problem)
        advice = DistributedMultigrid.advice
        advice = advice if structure.has_direct_solver else f"{advice}. Also, {MISSING}"
        return Plan(_jobs(setup, run, structure), DistributedMultigrid.name, advice, setup)
