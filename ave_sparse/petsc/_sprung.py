"""The preconditioner of a frictional step on several ranks: K with a spring at each contact."""

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._friction import blocks, costs
from .._friction.preconditioners import Cycling, symmetric_part
from .._friction.setup import Supported
from .._lcp.costs import PARALLEL_DIRECT
from .._linalg.resources import Resources
from . import _matrices as matrices
from ._cycle import Galerkin, Truncated, cycling_ksp
from ._direct import DirectSolver, factorisation_cost, package
from ._gamg import solid_links


class DistributedForms(Cycling):
    """A V-cycle on GAMG's hierarchy for K alone, or a direct solver once that has proved slow.

    It stands for the serial `Forms`, and is its own preconditioner.
    """

    def __init__(self, supported: Supported) -> None:
        self.K = K = supported.K
        self.ranks = K.ranks
        self.unit, self.moving, session = supported.right, supported.moving, K.session
        top = Truncated(K)
        top.set(K.diagonal, ~self.moving)
        links = solid_links(K, top.mat, supported.options.near_nullspace)
        G = matrices.as_mat(supported.rows, K.n, session)
        self.J = [matrices.scale(G, 1.0, self.moving / self.unit)]
        for P, _ in links:
            self.J.append(session.own(self.J[-1].matMult(P)))
        dim, m = supported.law.dim, supported.rows.shape[0]
        #: The springs that the levels have, and a Mat for a change of them.
        self.attached = np.zeros((m // dim, dim, dim))
        zeros, indices, indptr = blocks.csr_arrays(self.attached)
        shape = m, int(session.sum(m))
        self.change = sparse.csr_array((zeros.copy(), indices + session.offset(m), indptr), shape)
        self.springs = matrices.as_mat(self.change, m, session)
        self.added = [session.own(self.springs.ptap(J)) for J in self.J]
        self.levels = []
        for added, (_, plain) in zip(self.added, [(None, top.mat), *links], strict=True):
            level = matrices.with_room_for([added, plain], session)
            Galerkin(K, level, []).load(level, plain)
            self.levels.append(level)
        self.cycle = cycling_ksp(self.levels, links, session).pc
        self.cycle.setFromOptions()
        self.direct: DirectSolver | None = None

    @property
    def preconditioner(self) -> Cycling:
        return self

    def adopt(self, S: Vector, resources: Resources) -> Vector | None:
        S = symmetric_part(S)
        pattern = self.change.indptr, self.change.indices
        self.springs.setValuesCSR(*pattern, (S - self.attached).ravel())
        self.springs.assemble()
        self.attached = S
        for J, added, level in zip(self.J, self.added, self.levels, strict=True):
            level.axpy(1.0, self.springs.ptap(J, result=added), matrices.SUBSET)
        return S if self.direct is None or self.direct.factorise() else None

    def solve(self, b: Vector, resources: Resources) -> Vector:
        load = self.moving * b / self.unit
        x = self.direct.solve(load) if self.direct else self.K.product.by(self.cycle.apply, load)
        return np.where(self.moving, x / self.unit, b)

    def improve(self, left: float, resources: Resources) -> bool:
        """Turn to the direct solver, if that would cost less than cycles that left this share."""
        K = self.K
        if self.direct or not package(K.ranks):
            return False
        most = costs.to_beat_cycles(int(K.ranks.max(K.block.nnz)), left)
        if PARALLEL_DIRECT * factorisation_cost(K) < most:
            self.direct = DirectSolver(self.levels[0], False, K.session)
            self.give = costs.STIFF_GIVE
        return self.direct is not None
