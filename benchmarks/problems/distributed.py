"""Handing a serial problem to the ranks, and bringing the answer back."""

from functools import partial

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.optimize import OptimizeResult

from ave_sparse import gallery, petsc

COMM = PETSc.COMM_WORLD


def _own_rows(A, counts, block=1):
    """This rank's rows as PETSc takes them, and their number beside that of all."""
    A, n = sparse.csr_array(A), A.shape[0]
    ends = (
        np.cumsum([0, *counts])
        if counts
        else np.linspace(0, n // block, COMM.size + 1).astype(int) * block
    )
    rows = A[ends[COMM.rank] : ends[COMM.rank + 1]].sorted_indices()
    arrays = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    return arrays, (rows.shape[0], n)


def matrix(A, counts=None, block=1):
    arrays, sizes = _own_rows(A, counts, block)
    return PETSc.Mat().createAIJ([sizes] * 2, bsize=block, csr=arrays, comm=COMM)


def stiffness(A, modes, counts=None):
    """The matrix of a solid that is numbered node by node, if it has rigid-body modes."""
    if modes is None:
        return matrix(A, counts)
    mat = matrix(A, counts, {3: 2, 6: 3}[modes.shape[1]])
    vectors = [vector(mat, mode) for mode in np.linalg.qr(modes)[0].T]
    mat.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=COMM))
    return mat


def constraint(C, lb, ub, K, counts=None):
    arrays, sizes = _own_rows(C, counts)
    A = PETSc.Mat().createAIJ([sizes, K.getSizes()[1]], csr=arrays, comm=COMM)
    sides = (vector(A, side) if np.ndim(side) else side for side in (lb, ub))
    return petsc.LinearConstraint(A, *sides)


def vector(mat, values):
    vec = mat.createVecLeft()
    vec.array[:] = values[slice(*mat.getOwnershipRange())]
    return vec


def gathered(vec):
    scatter, whole = PETSc.Scatter.toAll(vec)
    scatter.scatter(vec, whole)
    return whole.array.copy()


def collected(result):
    """A program's result, with whole arrays on every rank."""
    whole = {"x": gathered(result.x), "multipliers": list(map(gathered, result.multipliers))}
    return OptimizeResult(result | whole)


def prepared(problem, counts=None, row_counts=None):
    """A function that solves the problem, which is distributed beforehand."""
    if isinstance(problem, gallery.AVE):
        A = matrix(problem.A, counts)
        return partial(petsc.minimize_ave, A, vector(A, problem.b))
    if isinstance(problem, gallery.QP):
        K = stiffness(problem.K, problem.near_nullspace, counts)
        rows = constraint(problem.C, problem.g, None, K, row_counts)
        return partial(petsc.minimize_qp, K, vector(K, problem.q), constraints=rows)
    M = stiffness(problem.M, problem.near_nullspace, counts)
    q, lb, ub = (vector(M, values) for values in (problem.q, problem.lb, problem.ub))
    return partial(petsc.solve_lcp, M, q, bounds=(lb, ub))
