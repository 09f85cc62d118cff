"""The methods for friction, their order, and the solve that runs them."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._engine.driver import Driver, Plan
from .._engine.loop import Job
from .._engine.options import Options
from .._engine.route import Choice
from .._lcp.prepared import Request
from .._result import Result
from .._system.parallel import ThreadPool
from . import costs
from .methods.active_set import ActiveSet
from .methods.bcd import ContactDescent
from .methods.newton import ProximalNewton
from .problem import Problem
from .run import FrictionMethod, FrictionRun, within_memory

METHODS: dict[str, type[FrictionMethod] | None] = {
    "auto": None,
    ContactDescent.name: ContactDescent,
    ActiveSet.name: ActiveSet,
    ProximalNewton.name: ProximalNewton,
}
ADVICE = "try another x0, a smaller step of the load, or a larger tol"


def _jobs(choice: Choice, run: FrictionRun) -> Iterator[Job]:
    """Sweeps end many problems of rigid bodies, and full steps most of solids. `newton` follows."""
    with within_memory():
        W = run.reduced.W
    if (kind := METHODS[choice.name]) is not None:
        yield Job(kind())
        return
    yield Job(ContactDescent(costs.BCD_ITERATIONS) if W.sweeps_first else ActiveSet())
    yield Job(ProximalNewton())


def solve(
    pose: Callable[[], Problem], request: Request, choice: Choice, options: Options
) -> Result:
    errstate, deadline = dict(np.geterr()), request.began + options.max_time
    # Overflow is an outcome here, reported by a status and not by a warning.
    with np.errstate(all="ignore"), ThreadPool(options.workers) as pool:
        run = FrictionRun(pose(), request.tol, deadline, pool)
        driver = Driver(run, options, request.callback, errstate)
        name = ContactDescent.name if choice.kind is None else choice.name
        driver.follow(plan := Plan(_jobs(choice, run), name, ADVICE))
        return driver.result(plan)
