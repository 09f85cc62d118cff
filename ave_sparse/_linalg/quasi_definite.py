"""Factorising the Jacobians of one matrix that is symmetric and convex once its rows are scaled.

A singular matrix, or one with zeros on its diagonal, has no such factors until a small number is
added to the diagonal. That regularisation makes a solve a proximal step, which refinement can undo.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector
from .._kernels.ldl import factorise_dense, solve_dense
from .._operators import DenseOperator, StoredOperator
from .._system.memory import require_memory
from .analyses import Analyses, narrow_indices
from .lu import Solve
from .supernodal import Analysis, Check, Floor, Mask, NumericFactor, Resources

# With fewer than this share of the variables free, ordering those alone pays for itself.
FEW_FREE = 0.7
# With fewer entries than this, the fixed cost of another analysis is more than it could save.
FEW_ENTRIES = 30_000
# An equilibrated diagonal entry below this is no better than zero as a pivot.
ZERO_DIAGONAL = 1e-4
# An unregularised pivot below this is rounding error, left of a zero.
SINGULAR = 1e-11


class Regularisation(NamedTuple):
    """What is added to the equilibrated diagonal: to its ordinary entries, and to its zeros."""

    primal: float
    dual: float
    #: Dividing by a zero's pivot leaves rounding errors, which can turn the sign of one this small.
    noise: float = 0.0


#: The levels to try in turn. A pivot of d adds 1 / d to other entries, so the product of the two
#: numbers cannot be far below the rounding unit. The last are for data in single precision.
REGULARISATIONS = [
    Regularisation(0.0, 0.0),
    Regularisation(1e-15, 1e-13),
    Regularisation(1e-13, 1e-10, 1e-3),
    Regularisation(1e-10, 1e-9, 1e-4),
    Regularisation(1e-8, 1e-8, 1e-5),
    Regularisation(1e-6, 1e-6),
    Regularisation(1e-5, 1e-5),
    Regularisation(1e-4, 1e-4),
]
#: Where singular problems begin. The level below is for those that it slows.
USUAL_LEVEL = 2
#: The first level that the factorisation's own rounding cannot call for.
BEYOND_ROUNDING = 5


class Scaling(NamedTuple):
    """diag(left) A diag(right) is symmetric and equilibrated, but for pinned rows and columns."""

    left: Vector
    right: Vector
    negative: Mask
    pinned: Mask | None


class QuasiDefinite:
    """Each factorisation overwrites the one before, unless its memory has been given up."""

    def __init__(self, A: StoredOperator, scaling: Scaling, analyses: Analyses) -> None:
        self.A, self.scaling, self.analyses = A, scaling, analyses
        self.sign = np.where(scaling.negative, -1.0, 1.0)
        self.unit = scaling.left * scaling.right
        self.zero_diagonal = abs(self.unit * A.diagonal) < ZERO_DIAGONAL
        self.any_zero_diagonal = bool(self.zero_diagonal.any())
        self.constrained = bool(scaling.negative.any())
        self.whole: Analysis | None = None
        #: The block without the multipliers.
        self.primal: sparse.csr_array | None = None
        self.numbers: NumericFactor | None = None
        self.square: Vector = np.empty(0)

    def give_up_memory(self) -> None:
        self.numbers, self.square = None, np.empty(0)

    def analysis(self, check: Check, widest: float = math.inf) -> Analysis:
        """That of the whole pattern, which is made once."""
        if self.whole is None:
            self.whole = self.analyses.of(self.A.matrix, self.scaling.negative, None, check, widest)
        return self.whole

    def analysis_for(
        self, free: Mask, check: Check, widest: float = math.inf
    ) -> tuple[np.ndarray, sparse.csr_array, Analysis]:
        """Some variables that include the free ones, with their matrix and its analysis.

        They are all, unless no multiplier is free: constraints join bodies, and so cause fill.
        """
        negative = self.scaling.negative
        if (free & negative).any() or not self.constrained:
            return np.arange(self.A.n, dtype=np.intp), self.A.matrix, self.analysis(check, widest)
        at = np.flatnonzero(~negative)
        if self.primal is None:
            last = at[-1] + 1 == len(at)
            self.primal = self.A.matrix[: len(at), : len(at)] if last else self.A.matrix[at][:, at]
        return at, self.primal, self.analyses.of(self.primal, None, negative[at], check, widest)

    def added_diagonal(self, regularisation: Regularisation) -> Vector:
        return self.sign * np.where(self.zero_diagonal, regularisation.dual, regularisation.primal)

    def floor(self, regularisation: Regularisation) -> Floor:
        return Floor(
            0.1 * regularisation.primal or SINGULAR, regularisation.noise * self.any_zero_diagonal
        )

    def compute(
        self,
        factor: NumericFactor,
        diagonal: Vector,
        kept: Mask | None,
        floor: Floor,
        resources: Resources,
    ) -> bool:
        """Fill a factor of the whole pattern, with the identity in the rows that are not kept."""
        left, right = self.scaling.left, self.scaling.right
        if kept is not None:
            left, right, diagonal = left * kept, right * kept, np.where(kept, diagonal, self.sign)
        return factor.compute(self.A.matrix.data, left, right, diagonal, floor, resources)

    def factorise(
        self,
        shift: Vector | None,
        free: Mask | None,
        regularisation: Regularisation,
        resources: Resources,
    ) -> Solve | None:
        """A + diag(shift), regularised, in the free rows and columns; None at a bad pivot."""
        diagonal, floor = self.added_diagonal(regularisation), self.floor(regularisation)
        if shift is not None:
            diagonal += self.unit * shift
        pinned, A = self.scaling.pinned, self.A
        kept = free if pinned is None else ~pinned if free is None else free & ~pinned
        if isinstance(A, DenseOperator):
            solve = self._dense(A.matrix, diagonal, kept, floor, resources)
        elif kept is not None and A.matrix.nnz > FEW_ENTRIES and kept.mean() < FEW_FREE:
            solve = self._part(A.matrix, diagonal, kept, floor, resources)
        else:
            factor = self._room_for(self.analysis(resources.check))
            solve = factor.solve if self.compute(factor, diagonal, kept, floor, resources) else None
        if solve is None or pinned is None:
            return solve
        pivots = A.diagonal + diagonal / self.unit
        first = pinned if free is None else pinned & free

        def solve_pinned_first(r: Vector) -> Vector:
            known = np.where(first, r / pivots, 0.0)
            return known + solve(r - A.multiply(known))

        return solve_pinned_first

    def _room_for(self, analysis: Analysis) -> NumericFactor:
        if self.numbers is None or self.numbers.analysis is not analysis:
            self.numbers = None
            require_memory(analysis.bytes)
            self.numbers = NumericFactor(analysis)
        return self.numbers

    def _part(
        self,
        matrix: sparse.csr_array,
        diagonal: Vector,
        kept: Mask,
        floor: Floor,
        resources: Resources,
    ) -> Solve | None:
        at, (left, right, negative, _) = np.flatnonzero(kept), self.scaling
        part = matrix[at][:, at]
        factor = self._room_for(
            Analysis(*narrow_indices(part), negative[at], None, resources.check)
        )
        sound = factor.compute(part.data, left[at], right[at], diagonal[at], floor, resources)

        def solve(r: Vector) -> Vector:
            out = np.zeros(len(r))
            out[at] = factor.solve(r[at])
            return out

        return solve if sound else None

    def _dense(
        self,
        matrix: Vector,
        diagonal: Vector,
        kept: Mask | None,
        floor: Floor,
        resources: Resources,
    ) -> Solve | None:
        negative = self.scaling.negative
        kept = np.ones(len(negative), bool) if kept is None else kept
        first = np.flatnonzero(kept & ~negative)
        at = np.concatenate([first, np.flatnonzero(kept & negative)])
        if len(self.square) < len(at) ** 2:
            self.square = np.empty(0)
            require_memory(8 * len(at) ** 2)
            self.square = np.empty(len(at) ** 2)
        factor = self.square[: len(at) ** 2].reshape(len(at), len(at))
        left, right, positive = self.scaling.left[at], self.scaling.right[at], len(first)
        sound = factorise_dense(
            matrix, at, positive, left, right, diagonal[at], factor, *floor, *resources
        )

        def solve(r: Vector) -> Vector:
            out, x = np.zeros(len(r)), left * r[at]
            solve_dense(factor, positive, x)
            out[at] = right * x
            return out

        return solve if sound else None
