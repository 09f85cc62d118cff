"""One of Siconos's solvers on one local problem in 3D, for `siconos_parent.py`.

It runs in the Python that has Siconos, which is seldom ours: ``siconos_child.py PROBLEM SOLVER``.
It replaces the problem's file by one with the forces and the seconds. That Python may be too old
for the rest of the benchmarks, so this script reads the clock itself.
"""

import sys
import time

import numpy as np
from scipy import sparse
from siconos import numerics

path, solver = sys.argv[1:]
with np.load(path) as file:
    parts = dict(file)
q = parts["q"]
M = sparse.csr_matrix((parts["data"], parts["indices"], parts["indptr"]), shape=(len(q), len(q)))
if solver == "NSGS":  # Its sweeps are quickest on blocks.
    _, stored = numerics.SBM_from_csparse(3, M.tocsc())
else:
    stored = M.tocsc()
problem = numerics.FrictionContactProblem(3, stored, q, parts["mu"])
options = numerics.SolverOptions(getattr(numerics, f"SICONOS_FRICTION_3D_{solver}"))
options.iparam[numerics.SICONOS_IPARAM_MAX_ITER] = 10**7
options.dparam[numerics.SICONOS_DPARAM_TOL] = float(parts["tol"])
forces, gaps = np.zeros(len(q)), np.zeros(len(q))
began = time.perf_counter()
numerics.fc3d_driver(problem, forces, gaps, options)
np.savez(path, seconds=time.perf_counter() - began, forces=forces)
