"""Siconos's solvers for local frictional problems in 3D, each run in a Python of its own."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..problems.friction import law_error, residual, weights
from ..problems.linear import TOL

SOLVERS = ("NSGS", "PROX", "NSN_AC", "ADMM")


def by_siconos(python: str, problem: dict[str, Any], solver: str, limit: float) -> float:
    """Its seconds to our tolerance. It is given our scaling, so that its own test is ours."""
    weight, mu = weights(problem), np.broadcast_to(problem["mu"], len(problem["q"]) // 3)
    M = sparse.csr_array(problem["M"] / weight / weight[:, None])
    q = problem["q"] / weight
    unit = np.linalg.norm(q)
    tol = TOL * law_error(0 * q, q, mu, 3) / unit
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder, "problem.npz"), Path(__file__).with_name("siconos_child.py")
        np.savez(path, data=M.data, indices=M.indices, indptr=M.indptr, q=q / unit, mu=mu, tol=tol)
        command = [python, script, path, solver]
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=limit + 1)
        except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
            return np.inf
        with np.load(path) as answer:
            forces, seconds = unit * answer["forces"] / weight, float(answer["seconds"])
    # Its test is relative to the forces where those are large, so it gets some slack.
    return seconds if residual(problem, forces, forces) <= 100 * TOL else np.inf
