"""What a caller sees of the loop: the callback, the progress, and the result with its message."""

import inspect
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from .._result import INCONCLUSIVE, Halt, Result, Status, converged
from .._system.parallel import ThreadPool
from .._thresholds import MEANINGLESS
from .loop import Loop
from .options import Options
from .progress import Progress
from .request import Callback, Function, Request
from .route import Plan
from .state import Point, SolveState, Wrap
from .success import least_tolerance


def wants_result(callback: Function) -> bool:
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        return False


def solve(
    request: Request,
    options: Options,
    make_plans: Callable[[ThreadPool, float], Iterable[Plan]],
    wrap: Wrap = np.asarray,
) -> Result:
    """Follow the first plan, and each later one for as long as the outcome is inconclusive.

    `make_plans` is given the threads and the deadline.
    """
    callers_errstate = {} if request.callback is None else dict(np.geterr())
    # Overflow is an outcome here, reported by a status and not by a warning.
    with np.errstate(all="ignore"), ThreadPool(options.workers) as pool:
        plans = iter(make_plans(pool, request.began + options.max_time))
        first = next(plans)
        driver = Driver(first.run, options, request.callback, callers_errstate, wrap)
        driver.follow(first)
        while driver.is_inconclusive:
            plan = next(plans, None)
            if plan is None:
                break
            driver.try_again(plan)
        return driver.result(first)


class Driver:
    def __init__(
        self,
        run: SolveState,
        options: Options,
        callback: Callback,
        errstate: dict[str, Any],
        wrap: Wrap,
    ) -> None:
        self.loop = Loop(run, options.maxiter)
        self.disp = options.disp and run.ranks.leader
        self.callback, self.errstate, self.wrap = callback, errstate, wrap
        self.wants_result = callback is not None and wants_result(callback)

    @property
    def run(self) -> SolveState:
        return self.loop.run

    @property
    def is_inconclusive(self) -> bool:
        return self.loop.ending is not None and self.loop.ending.status in INCONCLUSIVE

    def follow(self, plan: Plan) -> None:
        run = self.run
        steps = self.loop.iterations(plan.jobs)
        progress = Progress(run.start.residual, run.tol) if self.disp else None
        if progress is not None:
            run.tell = progress.tell
        try:
            for name in steps:
                if progress is not None:
                    progress.update(name, self.loop.nit, run.latest.residual)
                if self.callback is not None and self._callback_stops(self.callback, name):
                    with suppress(StopIteration):
                        steps.throw(Halt(Status.CALLBACK, "The callback raised StopIteration."))
        finally:
            steps.close()
            if progress is not None:
                progress.close()
        plan.setup.last = self.loop.method or plan.setup.last

    def try_again(self, plan: Plan) -> None:
        """Follow a plan for another form of the problem. If that fails too, keep the better x."""
        loop = self.loop
        earlier = loop.run, loop.ending, loop.stalled
        loop.run = run = plan.run
        self.follow(plan)
        if self.is_inconclusive and not run.best.residual < earlier[0].best.residual:
            loop.run, loop.ending, loop.stalled = earlier

    def _callback_stops(self, callback: Function, method: str) -> bool:
        run, point = self.run, self.run.latest
        if run.ranks.any(self.wants_result):
            state = Result(run.fields(point, self.wrap, final=False), residual=point.residual)
            state.update(nit=self.loop.nit, nblock=run.nblock, method=method)
        else:
            state = Result(x=self.wrap(run.external(point.x).copy()))
        stop = False
        with run.ranks.together(), np.errstate(**self.errstate):
            try:
                callback(intermediate_result=state) if self.wants_result else callback(state.x)
            except StopIteration:
                stop = True
        return run.ranks.any(stop)

    def result(self, plan: Plan) -> Result:
        run, loop, ending = self.run, self.loop, self.loop.ending
        point = run.latest if ending is None else run.best
        error = math.inf if point.error is None else point.error
        if ending is not None and loop.stalled is not None and loop.stalled.x is point.x:
            error = loop.stalled.error or 0.0
        if point.F is None:
            point = run.judge(point.x)
        if not point.merit < math.inf:
            point = run.judge(run.start.x)
        if ending is None:
            message = converged(point.residual, error)
        else:
            message = self._explain(plan, ending, point, error)
        names = [stage.method for stage in loop.stages]
        used = [name for name, _ in groupby(names)]
        if len(used) > 1:
            message += f" Methods used: {', '.join(used)}."
        if self.disp:
            print(message, flush=True)
        return Result(
            message=message,
            success=ending is None,
            status=Status.CONVERGED if ending is None else ending.status,
            method=names[-1] if names else plan.name,
            residual=point.residual,
            error=error,
            **run.fields(point, self.wrap, final=True),
            nit=loop.nit,
            **run.counts(),
            nblock=run.nblock,
            history=np.array(loop.history),
            stages=loop.stages,
        )

    def _explain(self, plan: Plan, ending: Halt, point: Point, error: float) -> str:
        reached = f"The best residual is {point.residual:.1e}"
        if error < math.inf:
            reached += f", and the estimated error is {error:.1e}"
        elif point.residual <= self.run.tol:
            reached += f", but {self.run.caveat}"
        if ending.status == Status.STALLED:
            least = least_tolerance(point.merit, error)
            if not least < MEANINGLESS:
                return f"{ending.reason} {reached}."
            enough = 1.5 * least  # Rounding to one digit takes off less than a third.
            attainable = f"The attainable tolerance is about tol={enough:.0e}."
            return f"{ending.reason} {reached}. {attainable}"
        remedies = {
            Status.ITERATION_LIMIT: f"Raise maxiter, or {plan.advice}.",
            Status.TIME_LIMIT: "Raise max_time, or pass x as x0 to go on from here.",
            Status.INFEASIBLE: "Check the signs of the data and the bounds.",
            Status.UNBOUNDED: "Check the signs of the load, and what should hold x back.",
            Status.CALLBACK: "Pass x as x0 to go on from here.",
        }
        if ending.doubt or plan.setup.may_have_no_solution:
            otherwise = f"There may be no solution; {plan.advice}."
        else:
            otherwise = f"{plan.advice[0].upper()}{plan.advice[1:]}."
        remedy = ending.remedy or remedies.get(ending.status, otherwise)
        cause = plan.setup.cause
        if cause not in ending.reason:
            reached += f". {cause.removesuffix('.')}"
        if self.loop.method is not None and len(self.loop.stages) == 1:
            remedy = self.loop.method.diagnose(ending.status) + remedy
        return f"{ending.reason} {reached}. {remedy}"
