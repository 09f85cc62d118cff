"""The speed and memory figures of docs/performance.md, each a ratio within one run.

Run ``python -m benchmarks.targets [name ...]``.
"""

import sys
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import OptimizeResult
from threadpoolctl import threadpool_limits

from ave_sparse import AVESolver, LCPSolver, gallery, minimize_ave, solve_lcp
from ave_sparse._system.parallel import ThreadPool

from . import yardstick
from .factorisation import by_supernodes
from .linear_solvers import linear_matrix, planted_load
from .suite.cases import check, matrix_of, residual, solve
from .timing import geometric_mean, peak_bytes, side_by_side


def solving(problem, **settings):
    return partial(solve, problem, **settings), lambda result: check(problem, result.x)


def products(A, count):
    x, row_sums = np.ones(A.shape[0]), A.sum(axis=1)

    def run():
        for _ in range(count):
            product = A @ x
        return product

    return run, lambda product: np.testing.assert_allclose(product, row_sums, atol=1e-12)


def sweeping(problem, count, **options):
    """Too few sweeps to converge, so it is the reported residual that is checked."""
    solver = AVESolver(problem.A, method="bcd", options={"maxiter": count, **options})

    def verify(result):
        np.testing.assert_equal(result.nit, count)
        np.testing.assert_allclose(result.history.min(), residual(problem, result.x))

    return partial(solver.solve, problem.b), verify


def linear_solve(problem, x, solver):
    system = yardstick.told_the_answer(problem, x)
    return partial(yardstick.SOLVERS[solver], *system), partial(yardstick.check_linear, system)


def linear():
    print("| Problem | Ratio | Seconds | Method | Iterations | Yardstick |")
    print("|---|--:|--:|---|--:|---|")
    ratios = []
    for name, (make, solver) in yardstick.CASES.items():
        problem = make()
        result = solve(problem)
        ours, theirs = side_by_side(solving(problem), linear_solve(problem, result.x, solver))
        ratios.append(ours / theirs)
        cells = [f"`{name}`", f"{ratios[-1]:.2f}", f"{ours:.2f}", result.method, result.nit, solver]
        print("|", " | ".join(map(str, cells)), "|")
    print(f"geometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


def sweep():
    for m, dim in (1000, 2), (100, 3):
        problem = gallery.membrane_ave(m, dim)
        ours, theirs = side_by_side(sweeping(problem, 50), products(problem.A, 50), rounds=5)
        print(f"membrane_ave({m}, {dim}): a tested sweep costs {ours / theirs:.2f} products")


def tiny():
    problem = gallery.example_4_1()
    for method in "auto", "bcd":
        run = partial(minimize_ave, problem.A, problem.b, method=method)
        solves = (
            lambda run=run: [run().x for _ in range(100)],
            lambda answers: [check(problem, x) for x in answers],
        )
        ours, theirs = side_by_side(solves, products(problem.A, 10_000), rounds=15)
        print(f"2 x 2 by {method}: {1e4 * ours:.0f} us, {100 * ours / theirs:.0f} products")


def stepping():
    problem, steps = gallery.american_put(1000), 1000
    M, bounds, solver = problem.M, (problem.lb, problem.ub), LCPSolver(problem.M)
    bands = np.array([np.r_[0, M.diagonal(1)], M.diagonal(), np.r_[M.diagonal(-1), 0]])

    def march(step):
        values = [problem.lb]
        for _ in range(steps):
            values.append(step(values[-1]))
        return np.array(values)

    def verify_american(values):
        for before, after in pairwise(values):
            check(gallery.LCP(M, -before, *bounds), after)

    ours, theirs = side_by_side(
        (lambda: march(lambda x: solver.solve(-x, x, bounds=bounds).x), verify_american),
        (
            lambda: march(lambda x: solve_banded((1, 1), bands, x)),
            lambda values: np.testing.assert_allclose(values[1:] @ M.T, values[:-1], atol=1e-9),
        ),
        rounds=5,
    )
    print(f"American put: {1e6 * ours / steps:.0f} us a step, {ours / theirs:.1f} solve_banded")


def threads():
    problem, dome = gallery.membrane_ave(1000), gallery.dome(1000)
    H = linear_matrix(gallery.punch(12))
    rhs, verify = planted_load(H)

    def factorising(workers):
        def run():
            with ThreadPool(workers) as pool:
                return OptimizeResult(x=by_supernodes(H, rhs, pool))

        return run, lambda result: verify(result.x)

    jobs = {
        "dome(1000), the whole call": partial(solving, dome),
        "punch(12), ordered, factorised and solved": factorising,
        "coloured sweeps": partial(sweeping, problem, 30, pairing="coloured"),
    }
    for name, job in jobs.items():
        pair = job(workers=1), job(workers=2)
        np.testing.assert_array_equal(pair[0][0]().x, pair[1][0]().x)
        one, two = side_by_side(*pair, rounds=15)
        print(
            f"{name}: {one:.2f} s, and {two:.2f} s with two threads: {one / two:.2f} times faster"
        )


def growth():
    families = {
        "tridiagonal by bcd": (gallery.tridiagonal, "bcd"),
        "dome by auto": (lambda n: gallery.dome(round(n**0.5)), "auto"),
    }
    for name, (make, method) in families.items():
        problems = [make(10**k) for k in range(4, 8)]
        runs = [solving(problem, method=method) for problem in problems]
        # Short solves are averaged over many, or they alone would catch the machine's fast spells.
        counts = np.array([50, 20, 10, 1])
        batches = [
            (
                lambda run=run, k=k: [run() for _ in range(k)],
                lambda all_, v=verify: list(map(v, all_)),
            )
            for (run, verify), k in zip(runs, counts, strict=True)
        ]
        seconds = side_by_side(*batches, rounds=2) / counts
        peaks = np.array([peak_bytes(*run) for run in runs])
        vectors = peaks[-1] / 8 / matrix_of(problems[-1]).shape[0]
        print(f"{name}, n = 1e4 to 1e7: seconds {seconds.round(3)}, peak {vectors:.1f} vectors")
        print("  tenfold n multiplies time by", (seconds[1:] / seconds[:-1]).round(1))
        print("  and memory by", (peaks[1:] / peaks[:-1]).round(1))


def memory():
    problem = gallery.dome(1000)
    theirs = peak_bytes(*linear_solve(problem, solve(problem).x, "pyamg, CG"))
    ours = peak_bytes(*solving(problem))
    print(f"dome(1000): peak {ours / 1e6:.0f} MB, {ours / theirs:.2f} times pyamg's linear solve")


def small():
    from quantecon.optimize import lcp_lemke

    for n in 12, 48:
        rng = np.random.default_rng(n)
        problems = [
            (G @ G.T + 0.1 * np.eye(n), rng.standard_normal(n))
            for G in rng.standard_normal((200, n, n))
        ]

        def verify(answers, problems=problems):
            for (M, q), x in zip(problems, answers, strict=True):
                check(
                    gallery.LCP(M, q, np.zeros(len(q)), np.full(len(q), np.inf)), np.maximum(x, 0)
                )

        ours, theirs = side_by_side(
            (lambda problems=problems: [solve_lcp(*problem).x for problem in problems], verify),
            (lambda problems=problems: [lcp_lemke(*problem).z for problem in problems], verify),
            rounds=7,
        )
        print(f"n = {n}: {5e3 * ours:.0f} us, {ours / theirs:.2f} times QuantEcon's Lemke")


def acceleration():
    problem = gallery.membrane_ave(90)
    results = [solve(problem, method="bcd", accelerate=flag) for flag in (False, True)]
    for result in results:
        check(problem, result.x)
    print(f"membrane_ave(90): nfev {results[0].nfev} plain, and {results[1].nfev} accelerated")


TARGETS = [linear, sweep, tiny, small, stepping, threads, memory, acceleration, growth]

if __name__ == "__main__":
    by_name = {target.__name__: target for target in TARGETS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(by_name)}")
    sys.stdout.reconfigure(line_buffering=True)
    with threadpool_limits(1):
        for target in sys.argv[1:] or by_name:
            by_name[target]()
