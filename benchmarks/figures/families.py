"""The default call on the gallery's seeded families, against the fastest suitable linear solve.

The linear solver gets each model node by node, in metres, without its supports and with its
rigid-body modes, however the draw is written.
"""

import argparse
from functools import partial

import numpy as np

from ave_sparse import gallery

from ..options import add_names
from ..peers import suitesparse
from ..problems.systems import glued
from ..tables import print_heading, summary
from .default_call import HEADINGS, SECONDS, measure

PLAINLY = {"numbering": "node", "units": "m", "supports": "removed"}
IN_3D = ["CHOLMOD", *["CHOLMOD, METIS"] * suitesparse.HAS_PYMETIS]
# Each has its unknowns at size 1, and the linear solvers that suit it.
FAMILIES = {
    "towers": (20_000, [*IN_3D, "pyamg"]),
    "mortar_towers": (20_000, [*IN_3D, "pyamg"]),
    "cantilever": (25_000, IN_3D),
    "mixed": (30_000, ["SuperLU", "UMFPACK"]),
    "mindlin": (40_000, ["CHOLMOD"]),
    "frames": (20_000, IN_3D),
    "quadratic": (30_000, [*IN_3D, "pyamg"]),
    "graded": (100_000, ["CHOLMOD", "pyamg"]),
    "anisotropic": (100_000, ["CHOLMOD", "pyamg"]),
    "jumping": (100_000, ["CHOLMOD", "pyamg"]),
}


def _ratio(name: str, seed: int, size: float) -> float:
    n, yardsticks = FAMILIES[name]
    draw = partial(gallery.draw, name, max(round(size * n), 1), seed)
    system = glued(draw(**PLAINLY))
    return measure([f"`{name}`", seed], draw(), system, yardsticks, SECONDS * max(size, 1))


def seed_range(text: str) -> range:
    first, stop = map(int, text.split(":"))
    if not 0 <= first < stop:
        raise ValueError
    return range(first, stop)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_names(parser, FAMILIES)
    parser.add_argument("--seeds", type=seed_range, default="0:2", metavar="A:B", help="A to B - 1")
    parser.add_argument("--size", type=float, default=1.0, help="multiplies the unknowns")


def main(given: argparse.Namespace) -> int:
    print(suitesparse.description())
    if suitesparse.HAS_PYMETIS:
        print('As "CHOLMOD, METIS" it is given the order of pymetis, whose time counts.')
    print()
    print_heading("Family", "Seed", *HEADINGS)
    names = given.names or FAMILIES
    ratios = [_ratio(name, seed, given.size) for name in names for seed in given.seeds]
    print(summary(ratios))
    return int(max(ratios) == np.inf)
