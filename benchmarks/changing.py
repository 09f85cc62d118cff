"""What `update` saves on a growing crack, and what a product with a derivative costs.

Run ``python -m benchmarks.changing [--small]``.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ave_sparse import AVESolver, LCPSolver, gallery, solve_lcp

from .suite.cases import check, check_result, solve, unaided
from .timing import print_heading, print_row, side_by_side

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


def updating(refinements, steps=20):
    problems = [gallery.crack(refinements, 0.3 + 0.01 * k) for k in range(steps + 1)]
    solver = LCPSolver(problems[0].M)
    x, total = solver.solve(problems[0].q, bounds=problems[0].bounds).x, np.zeros(2)
    for problem in problems[1:]:
        problem, answers = replace(problem, lb=x), []

        def updated(problem=problem):
            solver.update(problem.M)
            return solver.solve(problem.q, problem.lb, bounds=problem.bounds)

        def verify(result, problem=problem, answers=answers):
            check(problem, result.x)
            answers.append(result.x)

        fresh = partial(solve_lcp, problem.M, problem.q, x, bounds=problem.bounds)
        total += side_by_side((updated, verify), (fresh, verify), rounds=1)
        x = answers[0]
    kept, afresh = total
    print(f"crack({refinements}), {steps} steps: {kept:.2f} s with update, {afresh:.2f} s afresh")
    print(f"a ratio of {kept / afresh:.2f}\n")


def differentiating(name, size):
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
        assert np.linalg.norm((load_of(d) - u)[free]) <= 1e-7 * np.linalg.norm(u)

    product, cold = side_by_side(
        (partial(solver.derivative(result).matvec, u), verify),
        (partial(solve, problem), partial(check_result, problem)),
    )
    print_row(f"`{name}({size})`", result.method, f"{cold:.2f}", f"{product / cold:.2f}")


if __name__ == "__main__":
    small = "--small" in sys.argv
    with threadpool_limits(1):
        updating(4 if small else 8)
        print_heading("Problem", "Method", "Cold solve, seconds", "A product, in cold solves")
        for name, sizes in DERIVATIVES.items():
            differentiating(name, sizes[small])
