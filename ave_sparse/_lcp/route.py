"""Which methods `auto` tries, and in what order. docs/methods.md has the same table, in words."""

from collections.abc import Iterator

from .._engine.budget import UNLIMITED, Budget
from .._engine.loop import Job
from .._engine.route import Choice, Plan, Route, Table, follow
from .._result import Status
from .._thresholds import NEGLIGIBLE, NOISE
from . import costs
from .findings import LinearFindings
from .methods import (
    BCD,
    METHODS,
    SOR,
    ActiveSet,
    Certificate,
    Condensation,
    Enumeration,
    InteriorPoint,
    Lemke,
    Multigrid,
    NestedNewton,
    Newton,
    NonlinearCG,
    ProjectedCG,
    WorkingSet,
)
from .methods.active_set import comes_first
from .methods.newton.iteration import OPERATOR_ADVICE
from .run import Run
from .setup import LinearSetup

# Where its steps converge at all, Newton's method shows that within some tens of them.
NEWTON = Budget(40, window=10)

# fmt: off
TABLE: Table[LinearFindings] = (
    (ActiveSet,        lambda s: comes_first(s.system, s.cold), UNLIMITED),
    (BCD,              lambda s: s.sweeps_may_suffice,           lambda s: Budget(s.sweeps)),
    (SOR,              lambda s: s.sor_beats_multigrid,          Budget(8, window=8)),
    (NestedNewton,     lambda s: s.large_with_sparse_B,          UNLIMITED),
    (Condensation,     lambda s: s.condensation_beats_multigrid, UNLIMITED),
    (Multigrid,        lambda s: s.multigrid_beats_factorising,
                                            lambda s: Budget(1, 2, s.multigrid_may_persist)),
    (Condensation,     lambda s: s.condensation_fits,            UNLIMITED),
    (ProjectedCG,      lambda s: s.symmetric_operator,           Budget(10_000, window=100)),
    (NonlinearCG,      lambda s: s.plain_operator,               Budget(10_000, window=100)),
    (Newton,           lambda s: not s.stored,                   UNLIMITED),
    (Newton,           lambda s: s.factorisable_lcp and not s.slow_to_settle,
                                                                 Budget(settling=True)),
    (WorkingSet,       lambda s: s.sweeps_show_the_bounds,       Budget(settling=True)),
    (InteriorPoint,    lambda s: s.factorisable_lcp,             UNLIMITED),
    (Newton,           lambda s: s.stored,                       NEWTON),
    (InteriorPoint,    lambda s: not s.factorisable_lcp,         UNLIMITED),
    (Certificate,      lambda s: True,                           UNLIMITED),
    (Lemke,            lambda s: True,                           UNLIMITED),
    (Enumeration,      lambda s: True,                           UNLIMITED),
    # Nothing is left to hurry on to, so the first methods get all the time that they can use.
    (BCD,              lambda s: s.definite,                     Budget(10_000, window=200)),
    (Newton,           lambda s: s.stored,                       Budget(1000, window=100)),
)
# fmt: on


def _has_stalled_for_good(setup: LinearSetup, run: Run) -> bool:
    if run.ending is None or run.ending.status != Status.STALLED:
        return False
    if run.best.merit < NOISE or setup.factoriser.barely_indefinite:
        return True
    # Factors may yet mend an error that an iteration leaves.
    too_wrong = run.best.is_candidate and setup.factoriser.latest is None
    return run.problem.n > costs.SECOND_TRY_UP_TO and not too_wrong


def _jobs(setup: LinearSetup, run: Run) -> Iterator[Job]:
    """The table's, with what each ending means for the rest."""
    for job in follow(TABLE, LinearFindings(setup, run)):
        yield job
        assert run.ending is not None
        stalled = _has_stalled_for_good(setup, run)
        suspect = run.ending.doubt or (stalled and run.best.merit > NEGLIGIBLE)
        # These methods solve a convex problem if it has a solution, so a proof comes next.
        needs_proof = suspect and not job.method.proves_only
        if needs_proof and setup.system.boxed and setup.factoriser.symmetric:
            yield Job(setup.method(Certificate))
        if stalled:
            return


def _plan(setup: LinearSetup, run: Run) -> Plan:
    advice = "try another x0, or rescale the problem" if setup.system.stored else OPERATOR_ADVICE
    return Plan(setup, run, _jobs(setup, run), Newton.name, advice)


ROUTE = Route(
    METHODS, _plan, ("pairing", "accelerate", "near_nullspace", "hierarchy", "preconditioner")
)
AUTO = Choice(ROUTE)
