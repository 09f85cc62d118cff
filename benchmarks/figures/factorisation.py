"""Ordering, factorising and solving, against CHOLMOD on the same matrix."""

import argparse
from functools import partial

import numpy as np

from ave_sparse._linalg.resources import Resources
from ave_sparse._linalg.supernodal import Analysis, Floor, NumericFactor
from ave_sparse._system.parallel import ONE_THREAD, ThreadPool

from ..options import add_small
from ..peers.yardsticks import YARDSTICKS
from ..problems.systems import System, glued
from ..tables import print_heading, print_row, summary
from ..timing import Job, side_by_side
from .linear import Call

MATRICES = [
    Call("punch", (12,), 3),
    Call("punch", (160, 2), 20),
    Call("skinning", (7,), 4),
    Call("blurred", (120,), 20),
]


def by_supernodes(system: System, pool: ThreadPool = ONE_THREAD) -> np.ndarray:
    H, rhs = system.H, system.rhs
    unit = 1 / np.sqrt(H.diagonal())
    factor = NumericFactor(Analysis(H))
    if not factor.compute(H.data, unit, unit, np.zeros(len(rhs)), Floor(), Resources(pool=pool)):
        raise AssertionError("a pivot is not positive")
    return factor.solve(rhs)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_small(parser)


def main(given: argparse.Namespace) -> None:
    print_heading("Matrix", "n", "Seconds", "CHOLMOD", "Ratio")
    ratios = []
    for call in MATRICES:
        label, problem = call.make(given.small)
        system = glued(problem)
        job = Job(partial(by_supernodes, system), system.check)
        ours, theirs = side_by_side(job, YARDSTICKS["CHOLMOD"](system), rounds=5)
        ratios.append(ours / theirs)
        times = f"{ours:.3f}", f"{theirs:.3f}", f"{ratios[-1]:.2f}"
        print_row(label, f"{len(system.rhs):,}", *times)
    print(summary(ratios))
