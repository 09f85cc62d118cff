"""The methods for a nonlinear problem, and their order."""

from .._engine import driver
from .._engine.budget import UNLIMITED
from .._engine.options import Options
from .._engine.request import Request
from .._engine.route import Choice, Findings, Plan, Route, Table, by_name, follow
from .._engine.setup import SetupCache
from .._lcp.route import AUTO
from .._lcp.subproblems import InnerSolver
from .._result import Result
from .._system.parallel import ThreadPool
from .methods.josephy import Josephy
from .problem import NonlinearProblem
from .run import NonlinearRun

TABLE: Table[Findings] = ((Josephy, lambda s: True, UNLIMITED),)


def _plan(setup: SetupCache, run: NonlinearRun) -> Plan:
    return Plan(setup, run, follow(TABLE, Findings(setup, run)), Josephy.name, Josephy.advice)


ROUTE = Route(by_name(Josephy), _plan, Josephy.accepts)


def solve(problem: NonlinearProblem, request: Request, choice: Choice, options: Options) -> Result:
    """Solve the problem from the request's vector, which is the start."""

    def plans(pool: ThreadPool, deadline: float) -> list[Plan]:
        inner = InnerSolver(AUTO, options, pool, deadline)
        run = NonlinearRun(problem, request.tol, request.vector, inner)
        return [choice.plan(SetupCache(None), run)]

    return driver.solve(request, options, plans)
