"""Following a route: what an ending means for the stages that are left."""

from __future__ import annotations

from collections.abc import Iterator

from .._engine.driver import Plan
from .._engine.loop import Job
from .._result import Status
from . import costs
from .findings import Structure
from .methods import METHODS
from .methods.newton.iteration import OPERATOR_ADVICE
from .methods.pivoting.certificate import Certificate
from .methods.runaway import UNBALANCED
from .route import route
from .run import Run
from .setup import SetupCache

NAME = "auto"
SUMMARY = "Looks at the problem, tries the cheapest method that suits, and goes on if that is slow."
ACCEPTS = ("pairing", "accelerate", "near_nullspace", "hierarchy", "preconditioner")


def _has_stalled_for_good(setup: SetupCache, run: Run) -> bool:
    if run.ending is None or run.ending.status != Status.STALLED:
        return False
    latest = setup.factoriser.latest
    if run.best.merit < costs.LOW_FLOOR or (latest is not None and latest.barely_indefinite):
        return True
    # Factors may yet mend an error that an iteration leaves.
    too_wrong = run.best.is_candidate and latest is None
    return run.problem.n > costs.SECOND_TRY_UP_TO and not too_wrong


def _jobs(setup: SetupCache, run: Run) -> Iterator[Job]:
    system = setup.system
    for stage in route(Structure(setup, run.problem, run.cold, run.keep_time, run.tell)):
        yield Job(setup.method(METHODS[stage.method]), stage.budget)
        assert run.ending is not None
        stalled = _has_stalled_for_good(setup, run)
        suspect = run.ending.doubt or (stalled and run.best.merit > UNBALANCED)
        # These methods solve a convex problem if it has a solution, so a proof comes next.
        if (
            suspect
            and stage.method != Certificate.name
            and system.boxed
            and setup.factoriser.symmetric
        ):
            yield Job(setup.method(Certificate))
        if stalled:
            return


def plan(setup: SetupCache, run: Run) -> Plan:
    advice = "try another x0, or rescale the problem" if setup.system.stored else OPERATOR_ADVICE
    return Plan(_jobs(setup, run), "newton", advice, setup)
