"""Approximate inverses of K + G'S G in own units, where S has a spring for each closed contact.

Each is made for some springs, and serves for others at the price of more iterations.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from .._checks.arrays import Mask, Vector
from .._lcp import costs as linear_costs
from .._lcp.methods.multigrid.cycle import Cycle
from .._linalg.border import Border
from .._linalg.lu import Solve
from .._linalg.multigrid.hierarchy import operator_of
from .._linalg.multigrid.level import Level, Transfer
from .._linalg.resources import Resources
from .._linalg.supernodal import Analysis, Floor, NumericFactor
from .._system.parallel import ALONE
from .._thresholds import FINE, HALF_THE_DIGITS, NEAR, NOISE, REGULARISER
from . import blocks, costs
from .factors import factorise_dense, factorise_sparse
from .setup import Supported
from .sprung import Sprung

# A motion that neither K nor a contact resists leaves a pivot that is zero but for rounding. It is
# replaced, which holds that motion by a slight spring and changes nothing else.
FLOOR = Floor(NOISE, HALF_THE_DIGITS)
# Springs that differ by more than this share would cost several iterations.
CHANGED = 0.5

#: The link to a coarser level, and that level's K.
Coarser = tuple[Transfer, sparse.csr_array]


def symmetric_part(S: Vector) -> Vector:
    """Leave out how friction grows with the pressure, as if its bound were given."""
    S = S.copy()
    S[:, 1:, 0] = 0
    return (S + S.transpose(0, 2, 1)) / 2


class Preconditioner(ABC):
    #: The compliance of a closed contact's spring, beside that of its own unknowns.
    give: float
    #: Whether a fresh set-up is better than an adapted one.
    goes_stale = False
    #: The most of its residual that a step may leave. Factors gain digits at little cost.
    roughest = FINE
    ranks = ALONE
    #: The springs that it is for. There are none before the first are adopted, or after a failure.
    S: Vector | None = None

    @abstractmethod
    def adopt(self, S: Vector, resources: Resources) -> Vector | None:
        """Set up afresh, for these springs or their symmetric part. Return which, or else None."""

    def adapt(self, S: Vector, resources: Resources) -> Vector | None:
        """Come near to these springs at less cost, if that can be done. Return those reached."""
        return None

    def differing(self, S: Vector, other: Vector, share: float) -> Mask:
        """Mark the contacts with a row that differs by this share, and by that of `give`."""
        sizes = np.maximum(abs(S), abs(other)).max(axis=2, keepdims=True)
        return (abs(S - other) > share * (sizes + self.give)).any(axis=(1, 2))

    @abstractmethod
    def solve(self, b: Vector, resources: Resources) -> Vector: ...


class ByLU(Preconditioner):
    """Exact factors, for any K."""

    give = REGULARISER

    def __init__(self, supported: Supported) -> None:
        self.K, self.G, self.Gt = supported.stiffness(), supported.G, supported.G.T.tocsr()

    def adopt(self, S: Vector, resources: Resources) -> Vector | None:
        self._solve = None  # Its memory is needed.
        matrix = self.K + self.Gt @ (blocks.as_csr(S) @ self.G)
        self._solve = factorise_sparse(matrix, resources).solve
        return None if self._solve is None else S

    def solve(self, b: Vector, resources: Resources) -> Vector:
        assert self._solve is not None
        return self._solve(b)


class ByCholesky(Preconditioner):
    """Factors of the symmetric part, for a K that is nearly symmetric and semidefinite.

    The contacts that change afterwards make a working set. The factors are condensed onto that, and
    Woodbury's identity gives it its true springs, until it grows too large.
    """

    give = costs.STIFF_GIVE
    goes_stale = True

    def __init__(self, supported: Supported, sprung: Sprung, analysis: Analysis) -> None:
        self.sprung, self.factor = sprung, NumericFactor(analysis)
        self.G, self.moving = supported.G, supported.moving
        self.left, self.right = supported.left, supported.right
        self.room = costs.working_rows(linear_costs.factorisation(analysis.flops, analysis.entries))

    def adopt(self, S: Vector, resources: Resources) -> Vector | None:
        self.factorised = symmetric_part(S)
        self.sprung.attach(self.factorised)
        self.border = Border(self.factor)
        self.working = np.zeros(0, int)
        self.correction: Solve = np.copy
        matrix = self.sprung.matrix.data, self.left * self.moving, self.right * self.moving
        for shift in costs.SHIFTS:
            if self.factor.compute(*matrix, np.where(self.moving, shift, 1.0), FLOOR, resources):
                return self.factorised
        return None

    def adapt(self, S: Vector, resources: Resources) -> Vector | None:
        """The working set takes every contact that differs, or else those that changed state."""
        dim = S.shape[1]
        for springs, share in (S, NEAR), (symmetric_part(S), CHANGED):
            new = self.differing(springs, self.factorised, share)
            new[self.working] = False
            working = np.append(self.working, np.flatnonzero(new))
            if dim * len(working) <= self.room:
                break
        else:
            return None
        self.border.extend(self.G[new.repeat(dim)], resources)
        self.working = working
        change = blocks.as_csr(S[working] - self.factorised[working])
        capacitance = np.eye(dim * len(working)) + change @ self.border.gram
        solve = factorise_dense(capacitance, resources).solve
        if solve is None:
            return None
        self.correction = lambda motion: -solve(change @ motion)
        reached = self.factorised.copy()
        reached[working] = S[working]
        return reached

    def solve(self, b: Vector, resources: Resources) -> Vector:
        y = self.factor.forward(b / self.left)
        y = self.border.loaded(y, self.correction(self.border.restrict(y)))
        return np.where(self.moving, self.factor.backward(y) / self.right, b)


class Cycling(Preconditioner):
    """A V-cycle. Its aggregates are those of K alone, so none spans two bodies, which may slide."""

    # Sweeps smooth badly across stiffer springs, and softer ones do less of a contact's work.
    give = 1.0
    roughest = 1.0

    def adapt(self, S: Vector, resources: Resources) -> Vector | None:
        """Adopting costs a few cycles, so only springs that have hardly changed are kept."""
        assert self.S is not None
        changed = self.differing(symmetric_part(S), self.S, CHANGED / 4)
        return None if self.ranks.nonzeros(changed) else self.S


class ByMultigrid(Cycling):
    def __init__(self, supported: Supported, top: Sprung, coarser: list[Coarser]) -> None:
        self.left, self.right, self.moving = supported.left, supported.right, supported.moving
        self.sprung = [top]
        for down, K in coarser:
            self.sprung.append(self.sprung[-1].below(K, down.P))
        matrices = [operator_of(sprung.matrix) for sprung in self.sprung]
        self.levels = [Level(A, A.diagonal.copy()) for A in matrices]
        for level, (down, _) in zip(self.levels, coarser, strict=False):
            level.down = down

    def adopt(self, S: Vector, resources: Resources) -> Vector | None:
        S = symmetric_part(S)
        for k, level in enumerate(self.levels):
            self.sprung[k].attach(S)
            level.diagonal[:] = level.A.data[level.centre] * (1 if k else self.moving)
            level.inverse[:] = np.where(level.diagonal > 0, 1 / level.diagonal, 0)
        self.cycle = Cycle(self.levels, True)
        return S

    def solve(self, b: Vector, resources: Resources) -> Vector:
        return np.where(
            self.moving, self.cycle.solve(b / self.left, resources.pool) / self.right, b
        )
