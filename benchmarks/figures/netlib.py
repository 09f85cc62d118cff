"""Count the infeasible linear programs in a folder that `minimize_qp` proves infeasible.

HiGHS, through SciPy, says which are infeasible, and gives the optimum of any other.
"""

import argparse
from types import SimpleNamespace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from ave_sparse import Status, minimize_qp

from ..problems.public_programs import add_folder, check_minimiser, chosen_files, constraints, read
from ..tables import print_heading, print_row

# The statuses of `milp` that settle a program.
BY_HIGHS = {0: "solvable", 2: "infeasible", 3: "unbounded"}
# What each of our statuses claims. Any other leaves the program undecided.
CLAIMS = {
    Status.CONVERGED: "solvable",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
}


def _is_false(program: SimpleNamespace, result: OptimizeResult, reference: OptimizeResult) -> bool:
    """Whether HiGHS contradicts what the result claims."""
    if result.status not in CLAIMS or reference.status not in BY_HIGHS:
        return False
    if CLAIMS[result.status] != BY_HIGHS[reference.status]:
        return True
    if result.success:
        try:
            check_minimiser(program, reference.fun, result.x)
        except AssertionError:
            return True
    return False


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)


def main(given: argparse.Namespace) -> int:
    paths = chosen_files(given)
    print_heading("Problem", "n", "HiGHS", "minimize_qp")
    proofs = []
    false_claims = []
    for path in paths:
        program = read(path)
        if program.P.count_nonzero():
            raise SystemExit(f"{path} is not a linear program")
        posed = {
            "bounds": Bounds(program.x_l, program.x_u),
            "constraints": LinearConstraint(*constraints(program)),
        }
        reference = milp(program.c, **posed)
        result = minimize_qp(program.P, program.c, **posed)
        truth = BY_HIGHS.get(reference.status, "undecided")
        print_row(path.stem, f"{len(program.c):,}", truth, result.status.name)
        if truth == "infeasible":
            proofs.append(result.status == Status.INFEASIBLE)
        if _is_false(program, result, reference):
            false_claims.append(path.stem)
    print(f"proved {np.count_nonzero(proofs)} of {len(proofs)} infeasible")
    print(f"false claims: {', '.join(false_claims) or 'none'}")
    return int(bool(false_claims))
