"""The default call on problems from the field, against the fastest suitable linear solve.

Only the linear solver is told the rigid-body modes. Run
``python -m benchmarks.field [--small] [name ...]``, where a name is a group or a problem.
"""

import argparse
import sys
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ave_sparse import ColumnOperator, gallery

from .linear_solvers import SOLVERS, linear_matrix, planted_load
from .suite.cases import check_result, solve, unaided
from .timing import geometric_mean, print_heading, print_row, those_that_pass

SECONDS = 60
SOLID = ("CHOLMOD", "pyamg")
# Each has its family, its size, a small size, and the linear solvers that suit it.
GROUPS = {
    "multigrid": {
        "punch_2d": (partial(gallery.punch, dim=2), 160, 12, SOLID),
        "punch_3d": (gallery.punch, 18, 3, ["pyamg"]),
        "punch_tets": (partial(gallery.punch, cells="simplices"), 16, 3, SOLID),
        "rubber": (partial(gallery.punch, dim=2, poisson=0.49), 160, 12, ["CHOLMOD"]),
        "resting": (gallery.resting, 160, 12, ["CHOLMOD"]),
        "two_bodies": (gallery.two_bodies, 100, 10, SOLID),
        "two_bodies_floating": (partial(gallery.two_bodies, clamped=False), 100, 10, SOLID),
        "two_bodies_3d": (partial(gallery.two_bodies, dim=3), 12, 3, SOLID),
        "groove": (gallery.groove, 7, 3, ["CHOLMOD"]),
        "crack": (gallery.crack, 8, 4, ["pyamg"]),
        "fibres": (gallery.fibres, 9, 5, SOLID),
        "plume": (gallery.plume, 9, 5, ["UMFPACK"]),
        "heston": (gallery.heston, 256, 24, ["SuperLU", "pyamg, BiCGSTAB"]),
        "aquifer": (gallery.aquifer, 500, 30, ["pyamg"]),
        "stencil": (partial(gallery.dome, matrix_free=True), 511, 31, ["pyamg"]),
        "rough_surface": (gallery.rough_surface, 512, 32, ["CG"]),
    },
    "factorised": {
        "bearing": (gallery.bearing, 600, 40, ["CHOLMOD"]),
        "heating": (gallery.heating, 200, 20, ["SuperLU"]),
        "plate": (gallery.plate, 6, 3, ["CHOLMOD"]),
        "skinning": (gallery.skinning, 7, 4, ["CHOLMOD"]),
        "grains": (gallery.grains, 14, 5, ["CHOLMOD"]),
        "blurred": (gallery.blurred, 120, 20, ["CHOLMOD"]),
        "spectra": (gallery.spectra, 1500, 100, ["LAPACK"]),
        "classifier": (gallery.classifier, 3000, 200, ["LAPACK"]),
    },
}


def measure(name, make, size, solvers):
    """Print the problem's row, and return its ratio, which is infinite if it is not solved."""
    problem, endings = make(size), []
    # The matrix-free problem is held to the time that its assembled matrix allows.
    matrix_free = isinstance(getattr(problem, "M", None), ColumnOperator)
    H = linear_matrix(make(size, matrix_free=False) if matrix_free else problem)
    (rhs, verify), modes = planted_load(H), getattr(problem, "near_nullspace", None)

    def verify_ours(result):
        endings.append(result)
        check_result(problem, result)

    ours, *theirs = those_that_pass(
        (partial(solve, unaided(problem), max_time=SECONDS), verify_ours),
        *[(SOLVERS[solver](H, rhs, modes), verify) for solver in solvers],
        rounds=2,
    )
    if min(theirs) == np.inf:
        raise AssertionError(f"no linear solver converged on {name}")
    result, ratio = endings[-1], ours / min(theirs)
    timed = f"{ratio:.2f}", f"{ours:.2f}" if ours < np.inf else f"not solved: {result.status.name}"
    linear = f"{min(theirs):.2f}", solvers[np.argmin(theirs)]
    print_row(f"`{name}`", f"{len(result.x):,}", *timed, result.method, result.nit, *linear)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name")
    parser.add_argument("--small", action="store_true", help="only try the command out")
    arguments, worst = parser.parse_args(), 0
    known = [*GROUPS, *(name for cases in GROUPS.values() for name in cases)]
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(known)}")
    for group, cases in GROUPS.items():
        chosen = [name for name in cases if {name, group} & set(arguments.names or GROUPS)]
        if not chosen:
            continue
        print_heading("Problem", "n", "Ratio", "Seconds", "Method", "Iterations", "Linear", "By")
        ratios = []
        for name in chosen:
            make, full, small, solvers = cases[name]
            ratios.append(measure(name, make, small if arguments.small else full, solvers))
        print(f"{group}: geometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}\n")
        worst = max(worst, *ratios)
    return int(worst == np.inf)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
