"""What the scripts of checks share. Every rank runs a check, and rank 0 prints its outcome."""

import json
import os
import sys
import traceback

import numpy as np
from petsc4py import PETSc

from benchmarks.problems.distributed import COMM

LAST = COMM.rank == COMM.size - 1


def dealt(n, seed):
    """Rows for each rank, at random, so that a rank often has one or none."""
    cuts = np.random.default_rng(seed).choice([0, min(n, 1), n // 3, n // 2, n], COMM.size - 1)
    return np.diff(np.r_[0, np.sort(cuts), n]).tolist()


def run_check(checks):
    try:
        outcome = checks[sys.argv[1]]()
    except BaseException:
        # An orderly exit would wait for the other ranks, which are waiting for this one.
        traceback.print_exc()
        os._exit(1)
    PETSc.Sys.Print(json.dumps(outcome))
