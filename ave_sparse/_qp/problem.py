"""Solving a quadratic program through its optimality conditions, and saying what that shows."""

from __future__ import annotations

import time
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial, update_wrapper
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Box, Vector
from .._engine.options import Options
from .._engine.request import Function, Request
from .._engine.route import Choice
from .._engine.setup import Reusable
from .._lcp.methods.pivoting.certificate import INFEASIBLE, UNBOUNDED
from .._lcp.prepared import Prepared
from .._lcp.problem.lcp import LCPProblem, lcp_system
from .._lcp.route import AUTO
from .._operators import Operator, as_operator
from .._result import INCONCLUSIVE, Halt, Result, Status
from .conditions import bordered, equilibrated, widened_box, widened_options
from .constraints import Constraints, GivenRows
from .convexity import Convexity
from .curvature import Curvature
from .multipliers import with_multipliers

NOT_CONVEX = "K is not positive semidefinite, so the problem is not convex."
STATIONARY = (
    "But K is not positive semidefinite, so x is a stationary point that need not be the minimum. "
    "Check the signs in K; if such a point will do, use x as it is."
)


def _narrowed(result: Result, K: Operator, q: Vector, rows: Constraints) -> Result:
    """A result of the optimality conditions, changed to one of the program."""
    x, v = np.split(result.x, [K.n])
    if not (K.magnitude or K.ranks.nonzeros(q)):
        # With no objective, no limit has a price. Redundant rows may still have some that cancel.
        v = np.zeros_like(v)
    given = rows.given
    net = rows.net(v)
    result.multipliers = given.split(net)
    if "active_mask" in result:
        result.active_limits = given.split(np.where(net < 0, 1, -1 * ((net > 0) | given.equal)))
    if K.ranks.any(len(v) > 0):
        with np.errstate(all="ignore"):
            gradient = K.multiply(x) + q
            result.update(x=x, jac=gradient, fun=K.ranks.dot(x, gradient + q) / 2)
        if "active_mask" in result:
            result.active_mask = result.active_mask[: K.n]
    return result


def _relayed(callback: Function, n: int, narrowed: Callable[[Result], Result]) -> Function:
    def relay(z: Any = None, intermediate_result: Result | None = None) -> None:
        if intermediate_result is None:
            callback(z[:n])
        else:
            callback(intermediate_result=narrowed(intermediate_result))

    # The driver chooses what to pass by the signature, which must therefore be the caller's.
    return update_wrapper(relay, callback, assigned=(), updated=())


class Program:
    """K and the constraints, set up for any number of linear terms, bounds and limits."""

    curvature = Curvature

    def __init__(
        self,
        K: Operator,
        given: GivenRows,
        choice: Choice,
        options: Options,
        reusable: Reusable | None = None,
    ) -> None:
        """K is symmetric."""
        with np.errstate(all="ignore"):
            self.K, self.options = K, options
            self.rows = equilibrated(Constraints.of(given), K)
            system = lcp_system(self._conditions())
            system = replace(system, multipliers=np.arange(system.A.n) >= K.n)
            widened = widened_options(options, K, self.rows.G)
            self.prepared = Prepared(choice, system, widened, reusable)
        self.convexity = Convexity(K, self.prepared, options, self.curvature)

    def _conditions(self) -> Operator:
        return bordered(self.K, self.rows.G)

    def _with_multipliers(self, x0: Vector, q: Vector, box: Box, rows: Constraints) -> Vector:
        return with_multipliers(x0, self.K, q, box, rows)

    def updated(self, K: Operator, given: GivenRows) -> Program:
        """The same choice for other matrices, with whatever of this one's set-up still serves."""
        with self.prepared.lock:
            reusable = copy(self.prepared.reusable)
        return Program(K, given, self.prepared.choice, self.options, reusable)

    def solve(
        self, request: Request, box: Box, rows: Constraints, net: Vector | None = None
    ) -> Result:
        """`rows` are its own, with any limits. `net` are multipliers to start from."""
        K, q, system = self.K, request.vector, self.prepared.system
        if request.x0 is not None and K.ranks.any(len(rows.g) > 0):
            with np.errstate(all="ignore"):
                if net is None:
                    request.x0 = self._with_multipliers(request.x0, q, box, rows)
                else:
                    request.x0 = np.append(request.x0, rows.from_net(net))
        narrowed = partial(_narrowed, K=K, q=q, rows=rows)
        if request.callback is not None:
            request.callback = _relayed(request.callback, K.n, narrowed)
        # A limit that zero meets may stand for none, and says nothing of the size of x.
        size = K.ranks.largest(np.append(request.size, rows.g * (rows.equal | (rows.g > 0))))
        constant = np.append(q, -rows.g)
        bounds = widened_box(box, K.n, rows.equal)
        problem = partial(LCPProblem.in_range, system, constant, size, bounds)
        result = self.prepared.solve(request, problem)
        if result.status in INCONCLUSIVE and not system.local_entries and len(rows.g):
            alone = self._without_objective(request, box, rows)
            if alone.status == Status.INFEASIBLE:
                result.update(status=alone.status, message=alone.message)
        if result.status == Status.INFEASIBLE and self._is_feasible(request, box, rows, result):
            result.update(status=Status.UNBOUNDED, message=UNBOUNDED)
        if result.status not in (Status.TIME_LIMIT, Status.CALLBACK):
            self._judge_convexity(request, box, rows, result)
        return narrowed(result)

    def _is_feasible(self, request: Request, box: Box, rows: Constraints, result: Result) -> bool:
        """For a program with no solution. With no linear term, only its constraints can bar one."""
        if result.message.startswith(INFEASIBLE) or not self.K.ranks.nonzeros(request.vector):
            return False
        if not self.K.ranks.any(len(rows.g) > 0):
            return True
        unloaded = Request(self.K.n, "q", np.zeros(self.K.n), None, None, None)
        unloaded.began = request.began
        if self.solve(unloaded, box, rows).success:
            return True
        return self.K.ranks.count == 1 and self._without_objective(request, box, rows).success

    def _without_objective(self, request: Request, box: Box, rows: Constraints) -> Result:
        """Seek any x that meets the constraints, in one process. That needs nothing of K."""
        n = self.K.n
        seconds = request.began + self.options.max_time - time.perf_counter()
        nothing = as_operator(sparse.csr_array((n, n)), "K")
        program = Program(nothing, rows.given, AUTO, Options(max_time=max(seconds, 0.0)))
        return program.solve(Request(n, "q", np.zeros(n), None, None, None), box, program.rows)

    def _judge_convexity(
        self, request: Request, box: Box, rows: Constraints, result: Result
    ) -> None:
        """A stationary point stays a success only if it is a minimum."""
        moving = np.broadcast_to(box[0] < box[1], self.K.n)
        deadline = request.began + self.options.max_time
        try:
            if not self.convexity.is_refuted(result, moving, rows, deadline):
                return
        except Halt as halt:
            if result.success:
                doubt = "x is a stationary point, but is not yet shown to be a minimum."
                result.update(success=False, status=halt.status, message=f"{halt.reason} {doubt}")
            return
        remark = STATIONARY if result.success else NOT_CONVEX
        result.message += f" {remark}"
        if self.options.disp and self.K.ranks.leader:
            print(remark, flush=True)
        if result.success or result.status in INCONCLUSIVE:
            result.update(success=False, status=Status.BREAKDOWN)
