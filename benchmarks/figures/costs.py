"""The cost of a sweep, a small call and a warm step; what threads gain; memory and its growth.

Each figure is a ratio within one run.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import OptimizeResult

from ave_sparse import AVESolver, gallery, minimize_ave
from ave_sparse._system.parallel import ThreadPool

from ..options import add_names, add_small
from ..peers.yardsticks import YARDSTICKS
from ..problems.linear import check, check_result, job, matrix_of, residual, solve
from ..problems.sequences import option_steps
from ..problems.small import bare_call, dense_lcps
from ..problems.systems import glued, told_the_answer
from ..timing import Job, batch, peak_bytes, side_by_side, timed
from .factorisation import by_supernodes


def _products(A: Any, count: int) -> Job:
    x = np.ones(A.shape[0])

    def run() -> np.ndarray:
        for _ in range(count):
            product = A @ x
        return product

    return Job(run, partial(np.testing.assert_allclose, desired=A.sum(axis=1), atol=1e-12))


def _sweeping(problem: gallery.AVE, count: int, **options: Any) -> Job:
    """Too few sweeps to converge, so it is the reported residual that is checked."""
    solver = AVESolver(problem.A, method="bcd", options={"maxiter": count, **options})

    def verify(result: OptimizeResult) -> None:
        np.testing.assert_equal(result.nit, count)
        np.testing.assert_allclose(result.history.min(), residual(problem, result.x))

    return Job(partial(solver.solve, problem.b), verify)


def sweep(small: bool) -> None:
    for m, dim in [(100, 2)] if small else [(1000, 2), (100, 3)]:
        problem = gallery.membrane_ave(m, dim)
        ours, theirs = side_by_side(_sweeping(problem, 50), _products(problem.A, 50), rounds=5)
        print(f"membrane_ave({m}, {dim}): a tested sweep costs {ours / theirs:.2f} products")


def tiny(small: bool, calls: int = 100, products: int = 10_000) -> None:
    problem = gallery.example_4_1()
    for method in "auto", "bcd":
        run = partial(minimize_ave, problem.A, problem.b, method=method)
        solves = batch([Job(run, partial(check_result, problem))] * calls)
        seconds = side_by_side(solves, _products(problem.A, products), rounds=1 if small else 15)
        ours, theirs = seconds / (calls, products)
        print(f"2 x 2 by {method}: {1e6 * ours:.0f} us, {ours / theirs:.0f} products")


def lemke(small: bool, calls: int = 200) -> None:
    from quantecon.optimize import lcp_lemke

    def by_lemke(problem: gallery.LCP) -> Job:
        run = partial(lcp_lemke, problem.M, problem.q)
        return Job(run, lambda answer: check(problem, np.maximum(answer.z, 0)))

    for n in [12] if small else [12, 48]:
        problems = dense_lcps(n, calls)
        jobs = (batch([pose(problem) for problem in problems]) for pose in (bare_call, by_lemke))
        ours, theirs = side_by_side(*jobs, rounds=7) / calls
        print(f"n = {n}: {1e6 * ours:.0f} us, {ours / theirs:.2f} times QuantEcon's Lemke")


def stepping(small: bool) -> None:
    problem = gallery.american_put(1000)
    steps = 10 if small else 1000
    M = problem.M
    bands = np.array([np.r_[0, M.diagonal(1)], M.diagonal(), np.r_[M.diagonal(-1), 0]])

    def european() -> list[np.ndarray]:
        values = [problem.lb]
        for _ in range(steps):
            values.append(solve_banded((1, 1), bands, values[-1]))
        return values

    def verify(values: list[np.ndarray]) -> None:
        np.testing.assert_allclose(np.array(values[1:]) @ M.T, values[:-1], atol=1e-9)

    ours, theirs = side_by_side(option_steps(problem, steps), Job(european, verify), rounds=5)
    print(f"American put: {1e6 * ours / steps:.0f} us a step, {ours / theirs:.1f} solve_banded")


def threads(small: bool) -> None:
    side = 100 if small else 1000
    cells = 3 if small else 12
    system = glued(gallery.punch(cells))

    def factorising(workers: int) -> Job:
        def run() -> OptimizeResult:
            with ThreadPool(workers) as pool:
                return OptimizeResult(x=by_supernodes(system, pool))

        return Job(run, lambda result: system.check(result.x))

    tasks = {
        f"dome({side}), the whole call": partial(job, gallery.dome(side)),
        f"punch({cells}), ordered, factorised and solved": factorising,
        "coloured sweeps": partial(_sweeping, gallery.membrane_ave(side), 30, pairing="coloured"),
    }
    for name, pose in tasks.items():
        alone, shared = pose(workers=1), pose(workers=2)
        np.testing.assert_array_equal(alone.run().x, shared.run().x)
        one, two = side_by_side(alone, shared, rounds=15)
        print(f"{name}: {one:.2f} s, and {two:.2f} s on two threads: {one / two:.2f} times faster")


def memory(small: bool) -> None:
    side = 100 if small else 1000
    problem = gallery.dome(side)
    theirs = peak_bytes(YARDSTICKS["pyamg"](told_the_answer(problem, solve(problem).x)))
    ours = peak_bytes(job(problem))
    print(f"dome({side}): peak {ours / 1e6:.0f} MB, {ours / theirs:.2f} times pyamg's linear solve")


def acceleration(small: bool) -> None:
    side = 20 if small else 90
    problem = gallery.membrane_ave(side)
    _, plain = timed(job(problem, method="bcd"))
    _, accelerated = timed(job(problem, method="bcd", accelerate=True))
    print(f"membrane_ave({side}): nfev {plain.nfev} plain, and {accelerated.nfev} accelerated")


def growth(small: bool) -> None:
    # Short solves are averaged over many, or they alone would catch the machine's fast spells.
    repeats = {10**3: 2, 10**4: 2} if small else {10**4: 50, 10**5: 20, 10**6: 10, 10**7: 1}
    families = {
        "tridiagonal by bcd": (gallery.tridiagonal, "bcd"),
        "dome by auto": (lambda n: gallery.dome(round(n**0.5)), "auto"),
    }
    for name, (make, method) in families.items():
        problems = {n: make(n) for n in repeats}
        jobs = {n: job(problem, method=method) for n, problem in problems.items()}
        batches = [batch([jobs[n]] * count) for n, count in repeats.items()]
        seconds = side_by_side(*batches, rounds=2) / list(repeats.values())
        peaks = np.array([peak_bytes(one) for one in jobs.values()])
        vectors = peaks[-1] / 8 / matrix_of(problems[max(repeats)]).shape[0]
        print(f"{name}, n = {list(repeats)}: seconds {seconds.round(3)}, {vectors:.1f} vectors")
        print("  tenfold n multiplies time by", (seconds[1:] / seconds[:-1]).round(1))
        print("  and memory by", (peaks[1:] / peaks[:-1]).round(1))


PARTS = {
    part.__name__: part
    for part in (sweep, tiny, lemke, stepping, threads, memory, acceleration, growth)
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_names(parser, PARTS)
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    for name in given.names or PARTS:
        PARTS[name](given.small)
