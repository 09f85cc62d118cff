"""Compliances that come from bodies, K v = G's + f, whose contacts move by t = G v.

All is in the problem's own units, so K has entries of about 1. Fixed unknowns have been moved to
the load: they have the identity in K, and empty columns in G.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector, length
from .._lcp.costs import SUPERLU
from .._linalg.analyses import Analyses
from .._linalg.quasi_definite import SINGULAR
from .._linalg.supernodal import Check, Floor, Mask, NumericFactor, Resources
from .._result import Halt, Status
from .._system.memory import fits, require_memory
from . import blocks, costs
from .compliance import Compliance, Reduced, Stored, by_columns
from .factors import MOST_REFINEMENTS, Factors, dense_flops, factorise_sparse
from .sweeps import Sweeper

# A motion that neither K nor a contact resists leaves a pivot that is zero but for rounding. It is
# replaced, which holds that motion by a slight spring and changes nothing else.
FLOOR = Floor(SINGULAR, 1e-8)
# A step of refinement that is this small leaves its square, which is rounding.
HALF_THE_DIGITS = 1e-8


class Stiffness(NamedTuple):
    """The matrix diag(left) K diag(right), with the identity where an unknown is not `free`."""

    K: sparse.csr_array
    left: Vector
    right: Vector
    free: Mask
    symmetric: bool
    #: Whether it has multipliers, or other rows with no positive diagonal to speak of.
    constrained: bool

    @property
    def may_be_semidefinite(self) -> bool:
        return self.symmetric and not self.constrained

    def assembled(self) -> sparse.csr_array:
        left, right = (sparse.diags_array(side * self.free) for side in (self.left, self.right))
        return sparse.csr_array(left @ self.K @ right + sparse.diags_array(1.0 * ~self.free))


class Response(NamedTuple):
    """To a load f."""

    t0: Vector
    #: Gives v for any s.
    motion: Callable[[Vector], Vector]


class Bodies(Compliance):
    @abstractmethod
    def respond(self, f: Vector) -> Response: ...

    def with_springs(self, check: Check) -> Vector | None:
        """W as an array, if it has springs and is cheap to find."""
        return None


def _in_the_bodies(
    K: sparse.csr_array, G: sparse.csr_array, A: Vector, B: Vector, resources: Resources
) -> Factors:
    """A + B G K^-1 G' by Woodbury's identity, which factorises K + G' A^-1 B G."""
    inverse = np.linalg.inv(A)
    pushes = blocks.as_csr(inverse @ B) @ G
    inner, work = factorise_sparse(sparse.csr_array(K + G.T @ pushes), resources)
    if inner is None:
        return Factors(None, work)

    def solve(b: Vector) -> Vector:
        y = blocks.times(inverse, b)
        return y - pushes @ inner(G.T @ y)

    return Factors(solve, work)


def _refined(W: Compliance, A: Vector, B: Vector, factors: Factors) -> Factors:
    """Woodbury's identity loses as many digits as A^-1 has. One more solve wins them back."""
    if (rough := factors.solve) is None:
        return factors

    def solve(b: Vector) -> Vector:
        x = rough(b)
        return x + rough(b - blocks.times(A, x) - blocks.times(B, W.multiply(x)))

    return Factors(solve, factors.work)


def inverse_root(stiffness: Stiffness, group: np.ndarray) -> sparse.csr_array | None:
    """R with R R' = K^-1, if K is definite and couples its unknowns only in small groups."""
    n = len(stiffness.free)
    if not stiffness.may_be_semidefinite or not n:
        return None
    sizes = np.bincount(group)[group]
    if sizes.max() > costs.MOST_PER_BODY:
        return None
    K, order, parts = stiffness.assembled(), np.argsort(group, kind="stable"), []
    for size in np.unique(sizes):
        members = order[sizes[order] == size].reshape(-1, size)
        rows, columns = members.repeat(size, axis=1).ravel(), np.tile(members, size).ravel()
        try:
            L = np.linalg.cholesky(K[rows, columns].reshape(-1, size, size))
        except np.linalg.LinAlgError:
            return None
        if not np.einsum("cii->ci", L).min() ** 2 > FLOOR.noise:
            return None
        parts.append((np.linalg.inv(L).transpose(0, 2, 1).ravel(), rows, columns))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(n, n))


class Rigid(Bodies):
    """W = F F', with F = G R. It is never formed, as one body with many contacts would fill it."""

    sweeps_first = True

    def __init__(self, root: sparse.csr_array, G: sparse.csr_array, dim: int) -> None:
        F = sparse.csr_array(G @ root)
        self.root, self.F, self.Ft = root, F, F.T.tocsr()
        self._sweeper = Sweeper(F, dim, factored=True)

    def multiply(self, s: Vector) -> Vector:
        return self.F @ (self.Ft @ s)

    def respond(self, f: Vector) -> Response:
        y = self.root.T @ f
        return Response(self.F @ y, lambda s: self.root @ (y + self.Ft @ s))

    @property
    def sweep_work(self) -> float:
        return self._sweeper.work

    def relax(self, problem: Reduced, s: Vector, count: int, check: Check) -> Vector:
        r, motion = s.copy(), self.Ft @ (s - problem.s0)
        self._sweeper(problem.law, problem.t0 + problem.w, r, motion, count, check)
        return r

    def factorise(self, A: Vector, B: Vector, resources: Resources) -> Factors:
        identity = sparse.eye_array(self.F.shape[1], format="csr")
        return _refined(self, A, B, _in_the_bodies(identity, self.F, A, B, resources))


class Condensed(Stored, Bodies):
    """W is dense: minus the Schur complement of [K + G'G, G'; G, 0], from one factorisation."""

    def __init__(self, factor: NumericFactor, stiffness: Stiffness, dim: int) -> None:
        W = factor.schur_complement()
        super().__init__(np.negative(W, out=W), dim, spring=1.0)
        self.factor, self.stiffness = factor, stiffness

    def with_springs(self, check: Check) -> Vector:
        return np.asarray(self.matrix)

    def respond(self, f: Vector) -> Response:
        """The factor's solves are those of K as it was before its scaling."""
        factor, left, right, n = self.factor, self.stiffness.left, self.stiffness.right, len(f)
        y = factor.forward(np.append(f / left, np.zeros(len(self.matrix))))
        return Response(-y[n:], lambda s: factor.backward(np.append(y[:n], -s))[:n] / right)


class Uncondensed(Bodies):
    """For too many contacts, or a K that is not semidefinite. Each step factorises all of it."""

    spring = 1.0

    def __init__(self, stiffness: Stiffness, G: sparse.csr_array, resources: Resources) -> None:
        self.K, self.G = sparse.csr_array(stiffness.assembled() + G.T @ G), G
        solve = factorise_sparse(self.K, resources).solve
        if solve is None:  # Constraints are redundant, or a part floats.
            self.K += SINGULAR * sparse.eye_array(G.shape[1], format="csr")
            solve = factorise_sparse(self.K, resources).solve
        if solve is None:
            raise Halt(
                Status.BREAKDOWN,
                "K is singular even with every contact held.",
                "Fix the unknowns that nothing holds, by bounds.",
                final=True,
            )
        self._rough = solve
        self._refinements = MOST_REFINEMENTS if stiffness.constrained else 0

    def solve(self, f: Vector) -> Vector:
        """It is refined, since a small pivot may have stood in for a zero on the diagonal."""
        v = self._rough(f)
        for _ in range(self._refinements):
            step = self._rough(f - self.K @ v)
            v += step
            if length(step) <= HALF_THE_DIGITS * length(v):
                break
        return v

    def multiply(self, s: Vector) -> Vector:
        return self.G @ self.solve(self.G.T @ s)

    def with_springs(self, check: Check) -> Vector | None:
        rows = self.G.shape[0]
        if dense_flops(rows) > costs.CHEAP_DENSE_FLOPS:
            return None
        return by_columns(self.multiply, rows, check)

    def respond(self, f: Vector) -> Response:
        return Response(self.G @ self.solve(f), lambda s: self.solve(f + self.G.T @ s))

    def factorise(self, A: Vector, B: Vector, resources: Resources) -> Factors:
        return _refined(self, A, B, _in_the_bodies(self.K, self.G, A, B, resources))


def _bordered(stiffness: Stiffness, G: sparse.csr_array) -> sparse.csr_array:
    """[K + G'G, G'; G, 0] before the scaling of K, which the factorisation does with no copy."""
    K, (m, n) = stiffness.K, G.shape
    rows, columns = (G @ sparse.diags_array(1 / side) for side in (stiffness.left, stiffness.right))
    border = sparse.block_array([[rows.T @ columns, rows.T], [columns, None]], format="csr")
    border.sort_indices()
    starts = np.append(K.indptr, np.full(m, K.indptr[-1]))
    return sparse.csr_array((K.data, K.indices, starts), shape=(n + m, n + m)) + border


def elastic(
    stiffness: Stiffness, G: sparse.csr_array, dim: int, analyses: Analyses, resources: Resources
) -> Bodies:
    """Condensed if K is positive semidefinite, and the dense steps cost less than sparse ones."""
    (m, n), free = G.shape, stiffness.free
    if not (stiffness.may_be_semidefinite and fits(40 * m**2)):
        return Uncondensed(stiffness, G, resources)
    if dense_flops(m) > costs.CHEAP_DENSE_FLOPS:
        whole = analyses.of(stiffness.K, None, None, resources.check)
        if dense_flops(m) > SUPERLU * whole.flops:
            return Uncondensed(stiffness, G, resources)
    matrix = _bordered(stiffness, G)
    analysis = analyses.of(matrix, None, np.arange(n + m) >= n, resources.check)
    require_memory(analysis.bytes)
    left, right = (np.append(side * free, np.ones(m)) for side in (stiffness.left, stiffness.right))
    factor, shift = NumericFactor(analysis), np.append(1.0 * ~free, np.zeros(m))
    if factor.compute(matrix.data, left, right, shift, FLOOR, resources):
        return Condensed(factor, stiffness, dim)
    return Uncondensed(stiffness, G, resources)
