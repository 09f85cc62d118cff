"""How the default call's time and memory grow on solids in 3D.

Memory is the peak of what the solve allocates through Python and NumPy, beyond the problem itself.
"""

import argparse

import numpy as np

from ave_sparse import gallery

from ..problems.linear import job, unaided
from ..tables import print_heading, print_row
from ..timing import peak_bytes, side_by_side

# The sizes m that give about these numbers of unknowns.
UNKNOWNS = (10**3, 10**4, 10**5, 10**6)
FAMILIES = {"punch": (4, 9, 20, 43), "two_bodies": (3, 8, 17, 38)}


def measure(family: str, m: int, rounds: int) -> np.ndarray:
    problem = unaided(getattr(gallery, family)(m, 3))
    run = job(problem)
    peak = peak_bytes(run)
    return np.array([len(problem.q), *side_by_side(run, rounds=rounds), peak])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--largest", type=float, default=1e6, metavar="N", help="default: 1e6")


def main(given: argparse.Namespace) -> None:
    print_heading("Problem", "n", "Seconds", "Peak MB", "Time, tenfold n", "Memory, tenfold n")
    for family, sizes in FAMILIES.items():
        before = None
        for m, unknowns in zip(sizes, UNKNOWNS, strict=True):
            if unknowns > given.largest:
                break
            n, seconds, peak = now = measure(family, m, rounds=3 if unknowns < 10**6 else 2)
            growth = ["", ""]
            if before is not None:
                # The sizes are not exactly ten times apart.
                ratios = now / before
                growth = [f"{ratio ** (1 / np.log10(ratios[0])):.1f}" for ratio in ratios[1:]]
            print_row(
                f"`{family}({m}, 3)`", f"{n:,.0f}", f"{seconds:.2f}", f"{peak / 1e6:.0f}", *growth
            )
            before = now
