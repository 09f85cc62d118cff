"""The default call on problems from the field, against the fastest suitable linear solve.

Only the linear solver is told the rigid-body modes. A name is a group or a problem.
"""

import argparse
from functools import partial

import numpy as np

from ave_sparse import ColumnOperator, gallery

from ..options import add_names, add_small
from ..problems.plates import mixed_plate
from ..problems.systems import glued
from ..tables import print_heading, summary
from .default_call import HEADINGS, measure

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
    "mixed": {"mixed_plate": (mixed_plate, 136, 20, ["SuperLU", "UMFPACK"])},
}


def _ratio(group: str, name: str, small: bool) -> float:
    make, full_size, small_size, yardsticks = GROUPS[group][name]
    size = small_size if small else full_size
    problem = make(size)
    assembled = problem
    # The matrix-free problem is held to the time that its assembled matrix allows.
    if isinstance(getattr(problem, "M", None), ColumnOperator):
        assembled = make(size, matrix_free=False)
    return measure([f"`{name}`"], problem, glued(assembled), yardsticks)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_names(parser, [*GROUPS, *(name for cases in GROUPS.values() for name in cases)])
    add_small(parser)


def main(given: argparse.Namespace) -> int:
    worst = 0.0
    for group, cases in GROUPS.items():
        chosen = [name for name in cases if {name, group} & set(given.names or GROUPS)]
        if not chosen:
            continue
        print_heading("Problem", *HEADINGS)
        ratios = [_ratio(group, name, given.small) for name in chosen]
        print(f"{group}: {summary(ratios)}\n")
        worst = max(worst, *ratios)
    return int(worst == np.inf)
