"""The linear system that stands for a problem, which is what a yardstick solves."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ave_sparse import gallery

from .linear import TOL

# This share of the diagonal is added, so that a floating body's matrix can be factorised.
SHIFT = 1e-9


class System(NamedTuple):
    """``H x = rhs``."""

    H: Any
    rhs: np.ndarray
    #: The rigid-body modes of a solid.
    modes: np.ndarray | None = None
    #: The relative residual allowed. That of a Krylov method drifts from the one that it tests.
    tolerance: float = 10 * TOL

    def check(self, x: np.ndarray) -> None:
        if not np.linalg.norm(self.H @ x - self.rhs) <= self.tolerance * np.linalg.norm(self.rhs):
            raise AssertionError("the linear solve is wrong")


def linear_matrix(problem: Any) -> Any:
    """An AVE's matrix where x > 0, a QP's with its constraints as springs, or an LCP's."""
    if isinstance(problem, gallery.AVE):
        B = problem.B
        H = problem.A + (B * sparse.eye_array(len(problem.b)) if np.isscalar(B) else B)
    elif isinstance(problem, gallery.QP):
        springs = problem.C.T @ problem.C
        H = problem.K + problem.K.diagonal().mean() / springs.max() * springs
    elif isinstance(problem.M, np.ndarray):
        return problem.M + np.diag(SHIFT * problem.M.diagonal())
    elif not sparse.issparse(problem.M):
        return problem.M
    else:
        moving = np.flatnonzero(problem.lb < problem.ub)
        H = problem.M[moving][:, moving]
    H, diagonal = sparse.csr_array(H, copy=True), H.diagonal()
    # A sum would drop the stored zeros that make a node's rows alike.
    if diagonal.all():
        H.setdiag((1 + SHIFT) * diagonal)
    else:
        H = H + sparse.diags_array(SHIFT * np.where(diagonal == 0, 1, diagonal))
    H.indices, H.indptr = sparse.safely_cast_index_arrays(H, np.int32)
    H.sort_indices()
    return H


def glued(problem: Any) -> System:
    """The problem's whole matrix, with a load whose answer is random."""
    H = linear_matrix(problem)
    rhs = H @ np.random.default_rng(0).random(H.shape[0])
    # These matrices can be so ill-conditioned that we give the yardstick the benefit of the doubt.
    return System(H, rhs, getattr(problem, "near_nullspace", None), 1000 * TOL)


def reduced(problem: gallery.LCP, x: np.ndarray, free: np.ndarray) -> System:
    """The equations of an LCP's `free` variables, with the others held at x."""
    rhs = -problem.q - problem.M @ (x * ~free)
    modes = problem.near_nullspace
    return System(problem.M[free][:, free], rhs[free], None if modes is None else modes[free])


def told_the_answer(problem: gallery.AVE | gallery.LCP, x: np.ndarray) -> System:
    """What is left to solve once the signs or the contact set of the solution x are known."""
    if isinstance(problem, gallery.LCP):
        return reduced(problem, x, (problem.lb < x) & (x < problem.ub))
    signs = sparse.diags_array(np.sign(x), format="csr")
    return System(problem.A - (signs if sparse.issparse(problem.A) else signs.toarray()), problem.b)
