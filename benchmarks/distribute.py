"""Handing a serial problem to the ranks, and bringing the answer back."""

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ave_sparse import gallery, petsc

COMM = PETSc.COMM_WORLD


def matrix(A, counts=None, block=1):
    A, n = sparse.csr_array(A), A.shape[0]
    ends = (
        np.cumsum([0, *counts])
        if counts
        else np.linspace(0, n // block, COMM.size + 1).astype(int) * block
    )
    rows = A[ends[COMM.rank] : ends[COMM.rank + 1]]
    arrays = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    return PETSc.Mat().createAIJ([(rows.shape[0], n)] * 2, bsize=block, csr=arrays, comm=COMM)


def vector(mat, values):
    vec = mat.createVecLeft()
    vec.array[:] = values[slice(*mat.getOwnershipRange())]
    return vec


def gathered(vec):
    scatter, whole = PETSc.Scatter.toAll(vec)
    scatter.scatter(vec, whole)
    return whole.array.copy()


def prepared(problem, counts=None):
    """A function that solves the problem, which is distributed beforehand."""
    if isinstance(problem, gallery.AVE):
        A = matrix(problem.A, counts)
        b = vector(A, problem.b)
        return lambda **settings: petsc.minimize_ave(A, b, **settings)
    modes = problem.near_nullspace
    M = matrix(problem.M, counts, 1 if modes is None else 2)
    if modes is not None:
        vectors = [vector(M, mode) for mode in np.linalg.qr(modes)[0].T]
        M.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=COMM))
    q, lb, ub = (vector(M, values) for values in (problem.q, problem.lb, problem.ub))
    return lambda **settings: petsc.solve_lcp(M, q, bounds=(lb, ub), **settings)
