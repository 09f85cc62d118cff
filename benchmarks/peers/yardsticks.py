"""The one table of yardsticks: linear solvers, against which our times are ratios.

Each takes a `System` and returns a job. Converting the matrix to the solver's own form is not
timed, and the solver's set-up is.
"""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pyamg
from scipy import linalg
from scipy.sparse.linalg import bicgstab, cg, splu

from ..problems.linear import TOL
from ..problems.systems import System
from ..timing import Job, those_that_pass

Yardstick = Callable[[System], Job]


def solve_by_pyamg(
    system: System, accel: str = "cg", tol: float = TOL, x0: np.ndarray | None = None
) -> np.ndarray:
    """By aggregation if there are rigid-body modes, and by classical coarsening if not."""
    if system.modes is None:
        strength = ("classical", {"norm": "min", "theta": 0.25})
        solver = pyamg.ruge_stuben_solver(system.H, strength=strength)
    else:
        solver = pyamg.smoothed_aggregation_solver(system.H, system.modes)
    return solver.solve(system.rhs, x0=x0, tol=tol, maxiter=500, accel=accel)


def _pyamg(system: System, accel: str) -> Job:
    """A solid is stored in blocks if every node is whole."""
    if system.modes is not None:
        dim = {3: 2, 6: 3}[system.modes.shape[1]]
        if len(system.rhs) % dim == 0 and system.modes[::dim, 0].all():
            system = system._replace(H=system.H.tobsr((dim, dim)))
    return Job(partial(solve_by_pyamg, system, accel), system.check)


def _krylov(system: System, method: Callable[..., Any]) -> Job:
    return Job(lambda: method(system.H, system.rhs, rtol=TOL)[0], system.check)


def _superlu(system: System) -> Job:
    """With no pivoting, and the ordering for a symmetric pattern."""
    H = system.H.tocsc()
    settings = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    return Job(lambda: splu(H, "MMD_AT_PLUS_A", **settings).solve(system.rhs), system.check)


def _dense_cholesky(system: System) -> Job:
    def run() -> np.ndarray:
        return linalg.cho_solve(linalg.cho_factor(system.H, check_finite=False), system.rhs)

    return Job(run, system.check)


def _dense_lu(system: System) -> Job:
    return Job(partial(linalg.solve, system.H, system.rhs), system.check)


def _optional(module: str, function: str, **settings: Any) -> Yardstick:
    """A yardstick whose library is imported on use, since few machines have them all."""

    def prepare(system: System) -> Job:
        return getattr(import_module(f".{module}", __package__), function)(system, **settings)

    return prepare


YARDSTICKS: dict[str, Yardstick] = {
    "CG": partial(_krylov, method=cg),
    "BiCGSTAB": partial(_krylov, method=bicgstab),
    "LAPACK": _dense_cholesky,
    "LAPACK, LU": _dense_lu,
    "SuperLU": _superlu,
    "pyamg": partial(_pyamg, accel="cg"),
    "pyamg, BiCGSTAB": partial(_pyamg, accel="bicgstab"),
    "CHOLMOD": _optional("suitesparse", "by_cholmod"),
    "CHOLMOD, METIS": _optional("suitesparse", "by_cholmod_with_metis"),
    "UMFPACK": _optional("suitesparse", "by_umfpack"),
    "GAMG": _optional("petsc_linear", "by_gamg"),
    "hypre, default": _optional("petsc_linear", "by_hypre", setting="default"),
    "hypre, sparse": _optional("petsc_linear", "by_hypre", setting="sparse"),
    "hypre, aggressive": _optional("petsc_linear", "by_hypre", setting="aggressive"),
}
HYPRE = [name for name in YARDSTICKS if name.startswith("hypre")]


def against_fastest(
    ours: Job, system: System, names: Sequence[str], rounds: int
) -> tuple[float, float, str]:
    """Our seconds, infinite if we fail, and the seconds and name of the best yardstick."""
    theirs = [YARDSTICKS[name](system) for name in names]
    seconds, *others = those_that_pass(ours, *theirs, rounds=rounds)
    if min(others) == np.inf:
        raise AssertionError(f"none of {', '.join(names)} solved the linear system")
    return seconds, min(others), names[np.argmin(others)]
