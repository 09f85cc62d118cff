"""Ordering, factorising and solving, against CHOLMOD on the same matrix.

Run ``python -m benchmarks.factorisation [--small]``.
"""

import argparse
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ave_sparse import gallery
from ave_sparse._linalg.supernodal import Analysis, Floor, NumericFactor, Resources
from ave_sparse._system.parallel import ONE_THREAD

from .linear_solvers import by_cholmod, linear_matrix, planted_load
from .timing import geometric_mean, print_heading, print_row, side_by_side

# Each has its family, its arguments, and a small size.
MATRICES = [
    ("punch", (12,), 3),
    ("punch", (160, 2), 20),
    ("skinning", (7,), 4),
    ("blurred", (120,), 20),
]


def by_supernodes(H, rhs, pool=ONE_THREAD):
    unit = 1 / np.sqrt(H.diagonal())
    factor = NumericFactor(Analysis(H.indptr, H.indices))
    if not factor.compute(H.data, unit, unit, np.zeros(len(rhs)), Floor(), Resources(pool=pool)):
        raise AssertionError("a pivot is not positive")
    return factor.solve(rhs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only try the command out")
    small, ratios = parser.parse_args().small, []
    print_heading("Matrix", "n", "Seconds", "CHOLMOD", "Ratio")
    for family, given, least in MATRICES:
        arguments = (least, *given[1:]) if small else given
        H = linear_matrix(getattr(gallery, family)(*arguments))
        rhs, verify = planted_load(H)
        runs = partial(by_supernodes, H, rhs), by_cholmod(H, rhs)
        ours, theirs = side_by_side(*[(run, verify) for run in runs], rounds=5)
        ratios.append(ours / theirs)
        name = f"`{family}({', '.join(map(str, arguments))})`"
        print_row(name, f"{len(rhs):,}", f"{ours:.3f}", f"{theirs:.3f}", f"{ratios[-1]:.2f}")
    print(f"geometric mean {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
