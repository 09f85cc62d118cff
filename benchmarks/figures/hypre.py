"""The default call against hypre's BoomerAMG, which is told the signs or the contact set.

It needs a petsc4py that has hypre, as Debian's and conda-forge's do.
"""

import argparse

import numpy as np

from ..options import add_small
from ..peers.yardsticks import HYPRE, against_fastest
from ..problems import linear
from ..problems.systems import told_the_answer
from ..tables import print_heading, print_row, summary
from .linear import MEMBRANES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_small(parser)


def main(given: argparse.Namespace) -> int:
    print_heading("Problem", "Ratio", "Seconds", "Best setting")
    ratios = []
    for call in MEMBRANES:
        label, problem = call.make(given.small)
        system = told_the_answer(problem, linear.solve(problem).x)
        ours, theirs, setting = against_fastest(linear.job(problem), system, HYPRE, rounds=3)
        ratios.append(ours / theirs)
        print_row(label, f"{ratios[-1]:.2f}", f"{ours:.2f}", setting)
    print(summary(ratios))
    return int(max(ratios) == np.inf)
