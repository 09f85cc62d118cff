"""CHOLMOD and UMFPACK, through cvxopt."""

import ctypes
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod, matrix, spmatrix, umfpack
from scipy import sparse

from ..problems.systems import System
from ..timing import Job

HAS_PYMETIS = find_spec("pymetis") is not None


def description() -> str:
    """Which CHOLMOD cvxopt has, and how it orders."""
    library, version = ctypes.CDLL(cholmod.__file__), (ctypes.c_int * 3)()
    name = f"that of cvxopt {cvxopt.__version__}"
    if not hasattr(library, "cholmod_version"):
        return f"CHOLMOD is {name}, which shows neither its version nor its orderings."
    library.cholmod_version(version)
    own = "by AMD or METIS, as it chooses" if hasattr(library, "cholmod_metis") else "by AMD alone"
    return f"CHOLMOD is version {'.'.join(map(str, version))}, {name}. It orders {own}."


def _converted(H: Any) -> spmatrix:
    entries = sparse.csc_array(H).tocoo()
    rows, columns = np.array(entries.coords, int)
    return spmatrix(matrix(entries.data), matrix(rows), matrix(columns), H.shape)


def _linsolve(module: ModuleType, S: spmatrix, rhs: np.ndarray, *order: matrix) -> np.ndarray:
    x = matrix(rhs)
    module.linsolve(S, x, *order)
    return np.ravel(x)


def by_umfpack(system: System) -> Job:
    S = _converted(system.H)
    return Job(lambda: _linsolve(umfpack, S, system.rhs), system.check)


def by_cholmod(system: System) -> Job:
    """Supernodal, on the ordering that CHOLMOD chooses."""
    S = _converted(sparse.tril(system.H))
    return Job(lambda: _linsolve(cholmod, S, system.rhs), system.check)


def by_cholmod_with_metis(system: System) -> Job:
    """On the ordering of METIS, which cvxopt's wheels leave out, and whose time counts.

    METIS has its default settings, which find the mesh's nodes.
    """
    import pymetis

    S = _converted(sparse.tril(system.H))
    below = sparse.tril(system.H, -1, format="coo")
    links = sparse.coo_array((np.ones(below.nnz), below.coords), below.shape)
    links = sparse.csr_array(links + links.T)
    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(links.indptr.astype(index), links.indices.astype(index))

    def run() -> np.ndarray:
        order = np.array(pymetis.nested_dissection(graph)[0], int)
        cholmod.options["nmethods"] = 1  # Only the order that is given.
        try:
            return _linsolve(cholmod, S, system.rhs, matrix(order))
        finally:
            del cholmod.options["nmethods"]

    return Job(run, system.check)
