"""Which methods `auto` tries on several ranks. docs/distributed.md has the same table, in words."""

import math
from collections.abc import Iterator
from functools import cached_property

from .._engine.budget import UNLIMITED, Budget
from .._engine.loop import Job
from .._engine.route import Findings, Plan, Route, Table, by_name, follow
from .._lcp import costs
from .._lcp.route import NEWTON
from .._lcp.run import Run
from .._lcp.setup import LinearSetup
from .._result import Status
from .._thresholds import NOISE
from ._bcd import DistributedBCD
from ._costs import CYCLE_PRODUCTS
from ._direct import MISSING, factorisation_cost, package
from ._factorised import DistributedCertificate, DistributedInteriorPoint, DistributedNewton
from ._multigrid import DistributedMultigrid
from ._operator import SplitRows


class DistributedFindings(Findings):
    """What the table asks of a problem. Every rank must ask together, and all get one answer."""

    def __init__(self, setup: LinearSetup, run: Run) -> None:
        super().__init__(setup, run)
        assert isinstance(run.problem.A, SplitRows)
        self.A, self.boxed = run.problem.A, run.problem.boxed
        #: Whether the diagonal has one sign for all x, but for the zeros of constraints.
        self.definite = DistributedMultigrid.suits(setup.system)
        self.has_direct_solver = package(self.A.ranks) is not None

    @cached_property
    def factorisation(self) -> float:
        """What one factorisation costs each rank."""
        return factorisation_cost(self.A)

    @property
    def factorisable(self) -> bool:
        """Whether to try the direct solver: if its factors fit, or multigrid cannot run."""
        return self.has_direct_solver and (not self.definite or self.factorisation < math.inf)

    def multigrid_may_persist(self, products: float) -> bool:
        """Tell whether multigrid has had less than its share of work, and so may still be slow."""
        serial_products = products * 3 / CYCLE_PRODUCTS
        if serial_products < costs.LEAST_SLOW:
            return True
        entries = int(self.A.ranks.max(self.A.block.nnz))
        direct = costs.INTERIOR_POINT_STEPS * costs.PARALLEL_DIRECT * self.factorisation
        return serial_products < costs.slow_products(entries, direct)


# fmt: off
TABLE: Table[DistributedFindings] = (
    (DistributedMultigrid,     lambda s: s.definite and s.has_direct_solver,
                               lambda s: Budget(10, 3, s.multigrid_may_persist)),
    (DistributedNewton,        lambda s: s.factorisable and s.definite and s.boxed,
                               Budget(settling=True)),
    (DistributedInteriorPoint, lambda s: s.factorisable and s.boxed,     UNLIMITED),
    (DistributedCertificate,   lambda s: s.factorisable,                 UNLIMITED),
    (DistributedNewton,        lambda s: s.factorisable,                 NEWTON),
    (DistributedInteriorPoint, lambda s: s.factorisable and not s.boxed, UNLIMITED),
    # Nothing is left to hurry on to, so multigrid gets all the time that it can use.
    (DistributedMultigrid,     lambda s: not s.factorisable,             Budget(1000, window=30)),
)
# fmt: on


def _jobs(findings: DistributedFindings) -> Iterator[Job]:
    """Follow the table, until a method stalls at a rounding floor that no other would lower."""
    run = findings.run
    for job in follow(TABLE, findings):
        yield job
        if run.ending.status == Status.STALLED and run.best.merit < NOISE:
            return


def _plan(setup: LinearSetup, run: Run) -> Plan:
    findings = DistributedFindings(setup, run)
    advice = DistributedMultigrid.advice
    if not findings.has_direct_solver:
        advice += f". Also, {MISSING}"
    return Plan(setup, run, _jobs(findings), DistributedMultigrid.name, advice)


METHODS = by_name(
    DistributedMultigrid,
    DistributedBCD,
    DistributedNewton,
    DistributedInteriorPoint,
    DistributedCertificate,
)
ROUTE = Route(METHODS, _plan, DistributedMultigrid.accepts)
