"""A hierarchy from GAMG, with corrections by PETSc's KSP."""

from functools import cached_property

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._lcp.methods.multigrid.iteration import Coarser, Grid, States
from .._lcp.methods.multigrid.projected_steps import MOST_CYCLES
from .._lcp.methods.multigrid.restriction import Link, coarser
from .._lcp.problem import Problem
from ._bcd import Relaxation
from ._costs import CYCLE_PRODUCTS, MOST_DIRECT, WEAK_LINK
from ._cycle import Galerkin, Links, Truncated, cycling_ksp, is_definite
from ._matrices import PREFIX, Product, vec_like
from ._operator import DistributedOperator

CURVED_DOWN = (
    PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_MAT,
    PETSc.KSP.ConvergedReason.DIVERGED_INDEFINITE_PC,
)


class Corrector(Galerkin):
    """PETSc's solver for `matrix`, whose values change. Each result lasts until the next."""

    def __init__(
        self, A: DistributedOperator, matrix: PETSc.Mat, links: Links, symmetric: bool
    ) -> None:
        super().__init__(A, matrix, links)
        self.A, self.symmetric = A, symmetric
        #: None until the first `refresh` has made the coarse matrices.
        self.ksp: PETSc.KSP = None

    def refresh(self) -> None:
        super().refresh()
        if self.ksp is not None:
            return
        self.ksp = cycling_ksp(self.matrices, self.links, self.session)
        if self.symmetric:  # This norm of the residual measures the error in the energy.
            self.ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        else:
            self.ksp.setType("gcr")
        self.ksp.setTolerances(rtol=0.0, atol=0.0, divtol=1e10, max_it=MOST_CYCLES)
        self.ksp.setFromOptions()
        self.adapts = not self.ksp.rtol  # A tolerance from the options database stays.

    def solve(self, r: Vector, reduction: float) -> Vector:
        """Iterate until the residual has fallen by this factor."""
        if self.adapts:
            self.ksp.setTolerances(rtol=min(reduction, 0.5))
        d = self.A.product.by(self.ksp.solve, r)
        self.A.products += CYCLE_PRODUCTS * self.ksp.getIterationNumber()
        return d

    def cycle(self, r: Vector) -> Vector:
        """Take one V-cycle."""
        return self.A.product.by(self.ksp.pc.apply, r)

    def is_definite(self) -> bool:
        """Tell whether neither the last solve nor the levels show any negative curvature."""
        if self.ksp is None or self.ksp.getConvergedReason() in CURVED_DOWN:
            return False
        return is_definite(self.matrices, self.session)


class DistributedGrid:
    """A level of GAMG's hierarchy with all those below it, as a `Grid` of the serial iteration."""

    poorly_started = False

    def __init__(
        self,
        A: DistributedOperator,
        diagonal: Vector,
        links: Links,
        symmetric: bool,
        unit: Vector | None = None,
    ) -> None:
        """`unit` is how this level writes the finest level's vector of ones."""
        self.A, self.diagonal, self.links = A, diagonal, links
        self.symmetric, self.unit = symmetric, unit
        self.size = A.mat.size[0]
        self.relaxation = Relaxation(A, "consecutive", symmetric)
        self.states = np.zeros(A.n, np.int8)

    @cached_property
    def truncated(self) -> Truncated:
        return Truncated(self.A)

    @cached_property
    def corrector(self) -> Corrector:
        return Corrector(self.A, self.truncated.mat, self.links, self.symmetric)

    def relax(self, problem: Problem, x: Vector, F: Vector, r: Vector) -> bool:
        return False

    def smooth(self, problem: Problem, x: Vector) -> None:
        x[:] = self.relaxation.step(problem, x, problem.evaluate(x)[0], sweeps=3)[0]

    def linearise(self, problem: Problem, states: States) -> int:
        changes = self.A.ranks.nonzeros(states != self.states)
        if changes or self.corrector.ksp is None:
            self.states = states
            # A state says that a variable is held at a bound, or in an AVE that it is negative.
            self.cut = self.A.pinned | (states.view(bool) & problem.boxed)
            slopes = 0.0 if problem.boxed else np.where(states, problem.lo, problem.hi)
            self.truncated.set(self.A.diagonal + slopes, self.cut)
            self.corrector.refresh()
        return changes

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        d = self.corrector.solve(np.where(self.cut, 0.0, r), reduction)
        return np.where(self.cut | ~np.isfinite(d), 0.0, d)

    @cached_property
    def _below(self) -> tuple[Grid, Link] | None:
        """The next level and the link to it, if a problem can be posed there."""
        if not self.links:
            return None
        P, matrix = self.links[0]
        A = DistributedOperator(matrix, "A", self.A.session)
        if A.ranks.nonzeros(A.diagonal <= 0):
            return None
        prolong = Product(P, A.session)
        link = Link(A, prolong.transposed, prolong).with_units(self.unit, self.A.n)
        if link is None or link.units is None:
            return None
        return DistributedGrid(A, A.diagonal, self.links[1:], self.symmetric, link.units[1]), link

    def coarsen(self, problem: Problem) -> Coarser | None:
        return self._below and coarser(problem, *self._below, self.diagonal, self.A.pinned)


def _near_nullspace(A: DistributedOperator, modes: Vector | None) -> PETSc.NullSpace:
    """Return these modes made orthonormal, as PETSc needs them, or else the Mat's own."""
    if modes is None:
        return A.mat.getNearNullSpace()
    vectors: list[PETSc.Vec] = []
    for mode in modes.T:
        vec = A.session.own(vec_like(A.mat, mode))
        for earlier in vectors:
            vec.axpy(-vec.dot(earlier), earlier)
        vec.normalize()
        vectors.append(vec)
    return A.session.own(PETSc.NullSpace().create(vectors=vectors, comm=A.session.comm))


def gamg_links(
    A: DistributedOperator, K: PETSc.Mat, symmetric: bool, modes: Vector | None = None
) -> Links:
    """Have GAMG coarsen the matrix K, which is laid out like A."""
    if not A.ranks.nonzeros(~A.pinned):
        return []
    space = _near_nullspace(A, modes)
    if space.handle:
        K.setNearNullSpace(space)
    K.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
    pc = PETSc.PC().create(A.session.comm)
    # petsc4py can set this only through the options, where the caller's own value comes first.
    options = PETSc.Options(f"{PREFIX}setup_")
    is_ours = "pc_gamg_threshold" not in options
    try:
        if is_ours:
            options["pc_gamg_threshold"] = WEAK_LINK
        pc.setOptionsPrefix(options.prefix)
        pc.setType("gamg")
        pc.setOperators(K)
        pc.setFromOptions()
        pc.setUp()
        own = A.session.own
        return [
            (own(pc.getMGInterpolation(k)), own(pc.getMGSmoother(k - 1).getOperators()[0]))
            for k in range(pc.getMGLevels() - 1, 0, -1)
        ]
    finally:
        pc.destroy()
        if is_ours:
            del options["pc_gamg_threshold"]


def solid_links(K: DistributedOperator, matrix: PETSc.Mat, modes: Vector | None) -> Links:
    """GAMG leaves out a body that has become one aggregate, so its last levels are dropped."""
    links = gamg_links(K, matrix, True, modes)
    return links[: 1 + sum(2 * coarse.size[0] > MOST_DIRECT for _, coarse in links)]


def gamg_grid(A: DistributedOperator, diagonal: Vector, modes: Vector | None) -> DistributedGrid:
    """Build the hierarchy for A with this diagonal, leaving out the pinned variables."""
    grid = DistributedGrid(A, diagonal, [], A.symmetric)
    grid.truncated.set(diagonal, A.pinned)
    grid.links = gamg_links(A, grid.truncated.mat, A.symmetric, modes)
    return grid
