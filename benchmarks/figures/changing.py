"""What `update` saves on a growing crack, and what a product with a derivative costs."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import OptimizeResult

from ave_sparse import AVESolver, LCPSolver, gallery, solve_lcp

from ..options import add_small
from ..problems.linear import check_result, job, unaided
from ..problems.sequences import cracks
from ..tables import print_heading, print_row
from ..timing import Job, side_by_side, timed

# Each problem's size, and its size for --small.
DERIVATIVES = {
    "dome": (511, 40),
    "membrane_ave": (511, 40),
    "basket_put": (511, 40),
    "block_tridiagonal": (1000, 40),
    "plate": (6, 3),
    "resting": (160, 16),
    "punch": (18, 4),
}


def updating(refinements: int, steps: int = 20) -> None:
    first, *later = cracks(refinements, steps)
    solver = LCPSolver(first.M)
    x = solver.solve(first.q, bounds=first.bounds).x

    def updated(problem: gallery.LCP) -> OptimizeResult:
        solver.update(problem.M)
        return solver.solve(problem.q, problem.lb, bounds=problem.bounds)

    kept = afresh = 0.0
    for grown in later:
        problem = replace(grown, lb=x)  # A crack does not heal.
        check = partial(check_result, problem)
        fresh = partial(solve_lcp, problem.M, problem.q, x, bounds=problem.bounds)
        seconds, result = timed(Job(partial(updated, problem), check))
        kept += seconds
        afresh += timed(Job(fresh, check))[0]
        x = result.x
    print(f"crack({refinements}), {steps} steps: {kept:.2f} s with update, {afresh:.2f} s afresh")
    print(f"a ratio of {kept / afresh:.2f}\n")


def differentiating(name: str, size: int) -> None:
    problem = unaided(getattr(gallery, name)(size))
    if isinstance(problem, gallery.AVE):
        solver = AVESolver(problem.A)
        result = solver.solve(problem.b)
        free = np.ones(len(result.x), bool)

        def load_of(d):
            return problem.A @ d - np.sign(result.x) * d
    else:
        solver = LCPSolver(problem.M)
        result = solver.solve(problem.q, bounds=problem.bounds)
        free = result.active_mask == 0

        def load_of(d):
            return -(problem.M @ d)

    u = np.random.default_rng(0).standard_normal(len(free))

    def verify(d):
        if not np.linalg.norm((load_of(d) - u)[free]) <= 1e-7 * np.linalg.norm(u):
            raise AssertionError("a timed product is wrong")

    product, cold = side_by_side(
        Job(partial(solver.derivative(result).matvec, u), verify),
        job(problem),
    )
    print_row(f"`{name}({size})`", result.method, f"{cold:.2f}", f"{product / cold:.2f}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    updating(4 if given.small else 8)
    print_heading("Problem", "Method", "Cold solve, seconds", "A product, in cold solves")
    for name, (size, small_size) in DERIVATIVES.items():
        differentiating(name, small_size if given.small else size)
