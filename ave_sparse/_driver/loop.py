"""The one loop: limits, callback, progress, the final check and the status."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._methods.base import Method, Plan
from .._problems import LCPProblem
from .._result import Halt, Result, Status
from .._state.options import Options
from .._state.run import Point, Run
from .progress import Progress
from .watch import Watch


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        return False


def _round_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(max(value, 1e-300)))
    return (value // unit + 1) * unit


class Driver:
    """Runs a plan's methods in turn. It alone decides whether the problem is solved."""

    def __init__(
        self,
        run: Run,
        options: Options,
        callback: Callable[..., Any] | None,
        errstate: dict[str, Any],
        wrap: Callable[[np.ndarray], Any],
    ) -> None:
        self.run, self.options, self.callback, self.errstate = run, options, callback, errstate
        self.wrap = wrap
        self.wants_result = callback is not None and _wants_result(callback)
        self.history = [run.start.residual]
        self.path: list[str] = []
        shown = options.disp and run.problem.ranks.leader
        self.progress = Progress(run.start.residual, run.tol) if shown else None
        if self.progress is not None:
            run.tell = self.progress.tell

    def solve(self, plan: Plan, products_before: int) -> Result:
        run = self.run
        try:
            try:
                ending = None if run.solved(run.start) else self._follow(plan)
            except Halt as halt:  # Time ran out while the plan was choosing.
                ending = halt.with_traceback(None)
            result = self._result(plan, ending)
        finally:
            if self.progress is not None:
                self.progress.close()
        result.nfev = run.problem.A.products - products_before
        if self.progress is not None:
            print(result.message, flush=True)
        return result

    def _follow(self, plan: Plan) -> Halt | None:
        run, ending = self.run, None
        stages = plan.stages(run)
        method = next(stages)
        while True:
            if self.path[-1:] != [method.name]:
                self.path.append(method.name)
            try:
                self._iterate(method)
                return None
            except Halt as halt:
                latest = halt.with_traceback(None)
            if latest.status in (Status.CALLBACK, Status.TIME_LIMIT, Status.INFEASIBLE):
                return latest
            if latest.status in (Status.DIVERGED, Status.BREAKDOWN) and run.at_rounding_floor():
                latest = Halt(Status.STALLED, "")
            # A search for a proof that finds none has nothing to add to the ending before it.
            if ending is None or not method.proves_only:
                ending = latest
            elif len(self.path) > 1:
                self.path.pop()
            if len(self.history) - 1 == self.options.maxiter:
                return ending if ending.status == Status.STALLED else self._iteration_limit()
            try:
                method = stages.send(ending)
            except StopIteration:
                return ending

    def _iteration_limit(self) -> Halt:
        return Halt(Status.ITERATION_LIMIT, "The iteration limit was reached.")

    def _iterate(self, method: Method) -> None:
        """Return when the problem is solved; otherwise raise `Halt`."""
        run, maxiter = self.run, self.options.maxiter
        limit = (
            method.maxiter * method.stride if maxiter is None else maxiter - len(self.history) + 1
        )
        watch = Watch(run, method.patience, method.memoryless)
        steps = method.iterate(run, run.best.x)
        for count in range(1, limit + 1):
            run.keep_time()
            run.record(*next(steps))
            self.history.append(run.latest.residual)
            if self.progress is not None:
                self.progress.update(method.name, len(self.history) - 1, run.latest.residual)
            if self.callback is not None:
                self._call_back(self.callback, run.latest, method.name)
            if run.solved(run.latest):
                return
            if count % method.stride == 0:
                watch.see(run.latest)
        raise self._iteration_limit()

    def _call_back(self, callback: Callable[..., Any], point: Point, method: str) -> None:
        problem = self.run.problem
        x = self.wrap(problem.external(point.x).copy())
        state = None
        if problem.ranks.any(self.wants_result):
            fun, jac = problem.report(point.x, problem.evaluate(point.x)[0])
            state = Result(x=x, fun=fun, jac=self.wrap(jac), residual=point.residual)
            state.update(nit=len(self.history) - 1, nblock=self.run.nblock, method=method)
        stop = False
        with problem.ranks.together(), np.errstate(**self.errstate):
            try:
                callback(intermediate_result=state) if self.wants_result else callback(x)
            except StopIteration:
                stop = True
        if problem.ranks.any(stop):
            raise Halt(Status.CALLBACK, "The callback raised StopIteration.")

    def _result(self, plan: Plan, ending: Halt | None) -> Result:
        run, problem = self.run, self.run.problem
        point = run.latest if ending is None else run.best
        if point.F is None:
            point = run.judge(point.x)
        if not point.merit < math.inf:
            point = run.judge(run.start.x)
        assert point.F is not None
        if ending is None:
            status, message = Status.CONVERGED, f"Converged: the residual is {point.residual:.1e}."
        else:
            status, message = ending.status, self._explain(plan, ending, point)
        if len(self.path) > 1:
            message += f" Methods used: {', '.join(self.path)}."
        fun, jac = problem.report(point.x, point.F)
        result = Result(
            message=message,
            success=ending is None,
            status=status,
            method=self.path[-1] if self.path else plan.first_name,
            residual=point.residual,
            fun=fun,
            x=self.wrap(problem.external(point.x)),
            jac=self.wrap(jac),
            nit=len(self.history) - 1,
            nfev=0,
            nblock=run.nblock,
            history=np.array(self.history),
        )
        if isinstance(problem, LCPProblem):
            result.active_mask = self.wrap(problem.active_mask(point.x, point.F))
        return result

    def _explain(self, plan: Plan, ending: Halt, point: Point) -> str:
        reached = f"The best residual is {point.residual:.1e}"
        if point.merit > point.residual:
            reached += ", but it is small only in the given units"
        if ending.status == Status.STALLED:
            return (
                f"{ending.reason or 'Rounding error bars further progress.'} {reached}. "
                f"The attainable tolerance is about tol={_round_up(point.merit):.0e}."
            )
        remedies = {
            Status.ITERATION_LIMIT: f"Raise maxiter, or {plan.advice}.",
            Status.TIME_LIMIT: "Raise max_time, or pass x as x0 to go on from here.",
            Status.INFEASIBLE: "Check the signs of the data and the bounds.",
            Status.CALLBACK: "Pass x as x0 to go on from here.",
        }
        if ending.doubt or plan.not_monotone:
            otherwise = f"There may be no solution; {plan.advice}."
        else:
            otherwise = f"{plan.advice[0].upper()}{plan.advice[1:]}."
        remedy = ending.remedy or remedies.get(ending.status, otherwise)
        return f"{ending.reason} {reached}. {remedy}"
