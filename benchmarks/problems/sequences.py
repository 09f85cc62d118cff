"""Sequences of solves that share one solver object, each started from the one before."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, OptimizeResult

import ave_sparse
from ave_sparse import gallery

from ..timing import Job
from .friction import check_friction
from .linear import TOL, check_result, residual

Results = list[OptimizeResult]


def _check_each(problems: list[Any], results: Results) -> None:
    for problem, result in zip(problems, results, strict=True):
        check_result(problem, result)


def option_steps(problem: gallery.LCP, steps: int) -> Job:
    """Implicit steps of an option, back from its payoff."""
    solver = ave_sparse.LCPSolver(problem.M)
    bounds = (problem.lb, problem.ub)

    def run() -> Results:
        results = []
        x = problem.lb
        for _ in range(steps):
            results.append(solver.solve(-x, x, bounds=bounds))
            x = results[-1].x
        return results

    def check(results: Results) -> None:
        starts = [problem.lb, *(result.x for result in results[:-1])]
        _check_each([replace(problem, q=-x) for x in starts], results)

    return Job(run, check)


def rising_source(whole: gallery.AVE, steps: int) -> Job:
    """An AVE under a uniform source that rises, so that signs change from step to step."""
    sources = abs(whole.b).mean() * np.arange(steps) / steps
    problems = [replace(whole, b=whole.b + source) for source in sources]

    def run() -> Results:
        solver = ave_sparse.AVESolver(whole.A)
        results = [solver.solve(problems[0].b)]
        for problem in problems[1:]:
            results.append(solver.solve(problem.b, results[-1].x))
        return results

    return Job(run, partial(_check_each, problems))


def load_steps(whole: Any, steps: int) -> Job:
    """A `gallery.QP` whose load is applied in equal steps."""
    problems = [replace(whole, q=whole.q * (k + 1) / steps) for k in range(steps)]
    make_solver = partial(ave_sparse.QPSolver, whole.K, whole.constraints)

    def run() -> Results:
        solver = make_solver()
        results = [solver.solve(problems[0].q)]
        for problem in problems[1:]:
            results.append(solver.solve(problem.q, results[-1]))
        return results

    return Job(run, partial(_check_each, problems))


def cracks(refinements: int, steps: int) -> list[gallery.LCP]:
    """A crack, and then the same after each step of its growth."""
    return [gallery.crack(refinements, 0.3 + 0.01 * k) for k in range(steps + 1)]


def changing_matrix(problems: list[gallery.LCP]) -> Job:
    """One solver that is given each problem's matrix in turn."""
    update = ave_sparse.LCPSolver.update

    def run() -> Results:
        solver = ave_sparse.LCPSolver(problems[0].M)
        results = [solver.solve(problems[0].q, bounds=problems[0].bounds)]
        for problem in problems[1:]:
            update(solver, problem.M)
            results.append(solver.solve(problem.q, results[-1].x, bounds=problem.bounds))
        return results

    return Job(run, partial(_check_each, problems))


def shear_cycle(cells: int, steps: int) -> Job:
    """A block with friction that is sheared and let back."""
    block = gallery.sheared_block(cells)
    shears = 0.9 * np.sin(np.linspace(0, np.pi, steps))
    supports = [gallery.sheared_block(cells, shear=shear).bounds for shear in shears]
    make_solver = partial(ave_sparse.ContactSolver, block.K, block.H, block.mu, dim=2)

    def gaps_after(result: OptimizeResult | None) -> np.ndarray:
        """Slip is measured from where the step before ended."""
        if result is None:
            return block.w
        return np.column_stack([block.w[::2], -(block.H @ result.x)[1::2]]).ravel()

    def run() -> Results:
        solver = make_solver()
        results = [None]
        for bounds in supports:
            before = results[-1]
            results.append(solver.solve(block.f, gaps_after(before), before, bounds=bounds))
        return results[1:]

    def check(results: Results) -> None:
        for bounds, before, result in zip(supports, [None, *results[:-1]], results, strict=True):
            check_friction(block.arguments | {"w": gaps_after(before), "bounds": bounds}, result)

    return Job(run, check)


class HeatedRod:
    """Heaters of limited power on every other cell bring a rod to rest, against random gusts.

    Each step minimises ``x'x / 2`` over the temperatures and then the powers to the horizon,
    subject to ``C x = b`` and ``|x| <= limit``.
    """

    def __init__(self, cells: int, horizon: int) -> None:
        eye = sparse.eye_array
        self.cells = cells
        self.A = sparse.diags_array([0.25, 0.5, 0.25], offsets=[-1, 0, 1], shape=(cells, cells))
        heaters = sparse.kron(eye(horizon), eye(cells, format="csc")[:, ::2], format="csr")
        dynamics = eye(cells * horizon) - sparse.kron(eye(horizon, k=-1), self.A, format="csr")
        self.C = sparse.hstack([dynamics, -heaters], format="csc")
        self.rows, n = self.C.shape
        self.K = eye(n, format="csc")
        self.q = np.zeros(n)
        self.limit = np.where(np.arange(n) < self.rows, np.inf, 0.2)
        self.conditions = sparse.block_array([[self.K, -self.C.T], [self.C, None]], format="csr")

    def gusts(self, steps: int) -> np.ndarray:
        """The first state, and then what is added to the state before each later step."""
        gusts = np.random.default_rng(0).standard_normal((steps, self.cells))
        gusts[1:] *= 0.2
        return gusts

    def sides(self, gust: np.ndarray, before: OptimizeResult | None) -> np.ndarray:
        """The vector b of the step that follows the result `before`."""
        state = gust if before is None else gust + before.x[: self.cells]
        return np.append(self.A @ state, np.zeros(self.rows - self.cells))

    def step(self, solver: Any, b: np.ndarray, before: OptimizeResult | None) -> OptimizeResult:
        return solver.solve(self.q, before, bounds=(-self.limit, self.limit), limits=[(b, b)])

    def check(self, b: np.ndarray, result: OptimizeResult) -> None:
        """The optimality conditions must hold, as they do at the minimum alone."""
        limit = np.append(self.limit, np.full(self.rows, np.inf))
        conditions = gallery.LCP(self.conditions, np.append(self.q, -b), -limit, limit)
        error = residual(conditions, np.append(result.x, result.multipliers[0]))
        # The solver weighs forces against constraints, and this residual does not.
        if not (result.success and error <= 100 * TOL):
            raise AssertionError(f"a timed answer is wrong: its residual is {error:.1e}")


def control_loop(rod: HeatedRod, steps: int) -> Job:
    make_solver = partial(ave_sparse.QPSolver, rod.K, LinearConstraint(rod.C, 0, 0))
    gusts = rod.gusts(steps)

    def run() -> Results:
        solver = make_solver()
        results = [None]
        for gust in gusts:
            results.append(rod.step(solver, rod.sides(gust, results[-1]), results[-1]))
        return results[1:]

    def check(results: Results) -> None:
        for gust, before, result in zip(gusts, [None, *results[:-1]], results, strict=True):
            rod.check(rod.sides(gust, before), result)

    return Job(run, check)
