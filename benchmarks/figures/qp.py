"""The default `solve_lcp` on the optimality conditions of convex QPs, against PIQP.

Our answer must meet the conditions, which prove it optimal. PIQP's must be feasible and have that
objective. PIQP is timed with its default linear solver, and with whichever is fastest.
"""

import argparse
from functools import partial

import numpy as np
import piqp

from ..problems.linear import check_result, solve
from ..problems.public_programs import (
    add_folder,
    check_minimiser,
    chosen_files,
    conditions,
    objective,
    read,
)
from ..tables import geometric_mean, print_heading, print_row
from ..timing import Job, those_that_pass

# Added to every time, so that the tiniest problems do not decide the mean.
SHIFT = 0.01
# A solve that takes longer counts as a failure.
SECONDS = 10
LINEAR_SOLVERS = ("sparse_ldlt", "sparse_ldlt_eq_cond", "sparse_ldlt_ineq_cond", "sparse_ldlt_cond")
# PIQP's tolerances are multiplied by each of these in turn, until its answer passes.
TIGHTENINGS = (1, 1e-2, 1e-4)


def by_piqp(qp, linear_solver, tightening):
    solver = piqp.SparseSolver()
    solver.settings.kkt_solver = getattr(piqp.KKTSolver, linear_solver)
    for name in "eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel":
        setattr(solver.settings, name, tightening * getattr(solver.settings, name))
    solver.setup(**vars(qp))
    solver.solve()
    return np.array(solver.result.x)


def fills_in(qp, linear_solver):
    """Whether a solver would condense rows so long that it could not be the fastest."""
    eliminated = {"sparse_ldlt": [], "sparse_ldlt_eq_cond": [qp.A], "sparse_ldlt_ineq_cond": [qp.G]}
    lengths = [rows.getnnz(axis=1) for rows in eliminated.get(linear_solver, [qp.A, qp.G])]
    return sum((length.astype(float) ** 2).sum() for length in lengths) > 1e7


def measure(qp):
    """Our seconds, PIQP's by default, and PIQP's fastest; infinite for a failure."""
    lcp, n = conditions(qp), len(qp.c)
    ours = partial(solve, lcp, max_time=SECONDS)
    verify = partial(check_minimiser, qp, objective(qp, ours().x[:n]))

    def verify_ours(result):
        check_result(lcp, result)
        verify(result.x[:n])

    runs = [Job(ours, verify_ours)]
    for name in (name for name in LINEAR_SOLVERS if not fills_in(qp, name)):
        tries = [Job(partial(by_piqp, qp, name, tightening), verify) for tightening in TIGHTENINGS]
        runs.append(next((t for t in tries if those_that_pass(t, rounds=1) < np.inf), tries[0]))
    seconds, *theirs = those_that_pass(*runs)
    return seconds, theirs[0], min(theirs)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)


def main(given: argparse.Namespace) -> int:
    paths = chosen_files(given)
    print_heading("Problem", "Seconds", "PIQP", "PIQP's fastest")
    times = np.empty((len(paths), 3))
    for row, path in zip(times, paths, strict=True):
        row[:] = measure(read(path))
        print_row(path.stem, *(f"{t:.4f}" if t < np.inf else "failed" for t in row))
    solved = times < np.inf
    print(f"solved {solved[:, 0].sum()} of {len(paths)}")
    for column, label in (1, "PIQP"), (2, "PIQP's fastest"):
        both = solved[:, 0] & solved[:, column]
        if both.any():
            ours, theirs = (geometric_mean(times[both, k] + SHIFT) for k in (0, column))
            means = f"{ours:.4f} against {theirs:.4f}, a ratio of {ours / theirs:.2f}"
            print(f"{label}: geometric mean of seconds + {SHIFT} on {both.sum()} problems: {means}")
    return int(not solved[:, 0].all())
