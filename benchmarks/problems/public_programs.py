"""Public quadratic and linear programs, from .mat files as PIQP's repository has them.

Each file has P, c, A, b, G, h_l, h_u, x_l and x_u: minimise ``x'P x / 2 + c'x`` such that
``A x = b``, ``h_l <= G x <= h_u`` and ``x_l <= x <= x_u``.
"""

import argparse
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import io, sparse

from ave_sparse import gallery

# The relative error allowed in the objective and in each constraint.
ERROR = 1e-5


def add_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=__doc__.partition("\n\n")[2])
    parser.add_argument("names", nargs="*", metavar="name", help="by default, every .mat file")


def chosen_files(given: argparse.Namespace) -> list[Path]:
    paths = [given.folder / f"{name}.mat" for name in given.names]
    paths = paths or sorted(given.folder.glob("*.mat"))
    if not paths or not all(path.is_file() for path in paths):
        raise SystemExit(f"{given.folder} does not hold the .mat files asked for")
    return paths


def read(path: Path) -> SimpleNamespace:
    data = io.loadmat(path, spmatrix=False)
    matrices = {key: sparse.csc_matrix(data[key], dtype=float) for key in ("P", "A", "G")}
    vectors = {
        key: data[key].ravel().astype(float) for key in ("c", "b", "h_l", "h_u", "x_l", "x_u")
    }
    return SimpleNamespace(**matrices, **vectors)


def constraints(qp: SimpleNamespace) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """All rows, with their lower and upper limits."""
    C = sparse.csr_array(sparse.vstack([qp.A, qp.G]))
    return C, np.append(qp.b, qp.h_l), np.append(qp.b, qp.h_u)


def conditions(qp: SimpleNamespace) -> gallery.LCP:
    C, low, high = constraints(qp)
    lower, upper = np.flatnonzero(low > -np.inf), np.flatnonzero((high < np.inf) & (low < high))
    rows = sparse.vstack([C[lower], -C[upper]], format="csr")
    lcp = gallery.QP(qp.P, qp.c, rows, np.append(low[lower], -high[upper])).as_lcp()
    n = len(qp.c)
    lcp.lb[:n], lcp.ub[:n] = qp.x_l, qp.x_u
    lcp.lb[n + np.flatnonzero(low[lower] == high[lower])] = -np.inf
    return lcp


def objective(qp: SimpleNamespace, x: np.ndarray) -> float:
    return x @ (qp.P @ x / 2 + qp.c)


def check_minimiser(qp: SimpleNamespace, optimum: float, x: np.ndarray) -> None:
    C, low, high = constraints(qp)
    x = np.clip(x, qp.x_l, qp.x_u)
    outside = np.maximum(low - C @ x, C @ x - high) / (1 + abs(C) @ abs(x))
    missed = abs(objective(qp, x) - optimum) / (1 + abs(optimum))
    if not np.append(outside, missed).max() <= ERROR:
        raise AssertionError("a timed answer is infeasible, or is not the minimum")
