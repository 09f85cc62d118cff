"""Factorising the Jacobians of one matrix that is symmetric and convex once its rows are scaled.

A singular matrix, or one with zeros on its diagonal, has no such factors until a small number is
added to the diagonal. That regularisation makes a solve a proximal step, which refinement can undo.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Mask, Vector
from .._kernels.ldl import factorise_dense, solve_dense
from .._operators import DenseOperator, StoredOperator
from .._system.memory import require_memory
from .._thresholds import FEW_ENTRIES, NOISE
from .analyses import Analyses
from .elimination import uses_to_repay
from .lu import Solve, on_subset
from .resources import Check, Resources
from .supernodal import Analysis, Floor, NumericFactor

# With fewer than this share of the variables free, ordering those alone pays for itself.
FEW_FREE = 0.7
# An equilibrated diagonal entry below this is no better than zero as a pivot.
ZERO_DIAGONAL = 1e-4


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
        """Leave the last factorisation's memory to whoever holds its solve."""
        self.numbers, self.square = None, np.empty(0)

    def analysis(self, check: Check, widest: float = math.inf) -> Analysis:
        """Return the analysis of the whole pattern, which is made once."""
        if self.whole is None:
            self.whole = self.analyses.of(
                "whole", self.A.matrix, check, widest, self.scaling.negative
            )
        return self.whole

    def reorder(self, uses: int, check: Check) -> None:
        """Dissect the whole pattern, if one factorisation did not repay that but so many will."""
        known = self.whole
        if known and known.uses < uses and 1 < uses_to_repay(known.graph, known.flops) < uses:
            self.whole = Analysis(self.A.matrix, self.scaling.negative, check, uses=uses)

    def analysis_for(
        self, free: Mask, check: Check, widest: float = math.inf
    ) -> tuple[np.ndarray, sparse.csr_array, Analysis]:
        """Return some variables that include the free ones, with their matrix and its analysis.

        They are all, unless no multiplier is free: constraints join bodies, and so cause fill.
        """
        negative = self.scaling.negative
        if (free & negative).any() or not self.constrained:
            return np.arange(self.A.n, dtype=np.intp), self.A.matrix, self.analysis(check, widest)
        at = np.flatnonzero(~negative)
        primal, matrix = self.primal, self.A.matrix
        if primal is None:
            leading = at[-1] + 1 == len(at)  # Then a slice serves, and is quicker.
            primal = matrix[: len(at), : len(at)] if leading else matrix[at][:, at]
        analysis = self.analyses.of("primal", primal, check, widest)
        self.primal = primal  # It is not kept if it is too wide to be factorised.
        return at, primal, analysis

    def added_diagonal(self, regularisation: Regularisation) -> Vector:
        """Return what this regularisation adds to the equilibrated diagonal."""
        return self.sign * np.where(self.zero_diagonal, regularisation.dual, regularisation.primal)

    def floor(self, regularisation: Regularisation) -> Floor:
        """Return the least pivot that is sound at this regularisation."""
        return Floor(
            0.1 * regularisation.primal or NOISE, regularisation.noise * self.any_zero_diagonal
        )

    def factorise(
        self,
        shift: Vector | None,
        free: Mask | None,
        regularisation: Regularisation,
        resources: Resources,
    ) -> Solve | None:
        """Factorise the free part of A + diag(shift), regularised. None means a bad pivot."""
        A, pinned = self.A, self.scaling.pinned
        diagonal = self.added_diagonal(regularisation)
        if shift is not None:
            diagonal += self.unit * shift
        kept = free
        if pinned is not None:
            kept = ~pinned if free is None else free & ~pinned
        factorise = self._dense if isinstance(A, DenseOperator) else self._sparse
        solve = factorise(diagonal, kept, self.floor(regularisation), resources)
        if solve is None or pinned is None:
            return solve
        pivots = A.diagonal + diagonal / self.unit
        first = pinned if free is None else pinned & free

        def solve_pinned_first(r: Vector) -> Vector:
            known = np.where(first, r / pivots, 0.0)
            return known + solve(r - A.multiply(known))

        return solve_pinned_first

    def _sparse(
        self, diagonal: Vector, kept: Mask | None, floor: Floor, resources: Resources
    ) -> Solve | None:
        """Factorise the kept part alone if it is small, or else put the identity in the rest."""
        matrix = self.A.matrix
        left, right, negative, _ = self.scaling
        at = None
        if kept is not None and matrix.nnz > FEW_ENTRIES and kept.mean() < FEW_FREE:
            at = np.flatnonzero(kept)
            matrix = matrix[at][:, at]
            left, right, diagonal = left[at], right[at], diagonal[at]
            analysis = Analysis(matrix, negative[at], resources.check)
        else:
            analysis = self.analysis(resources.check)
            if kept is not None:
                left, right = left * kept, right * kept
                diagonal = np.where(kept, diagonal, self.sign)
        if self.numbers is None or self.numbers.analysis is not analysis:
            self.numbers = None  # The old factor's memory may be needed for the new one.
            require_memory(analysis.bytes)
            self.numbers = NumericFactor(analysis)
        if not self.numbers.compute(matrix.data, left, right, diagonal, floor, resources):
            return None
        return self.numbers.solve if at is None else on_subset(self.numbers.solve, at)

    def _dense(
        self, diagonal: Vector, kept: Mask | None, floor: Floor, resources: Resources
    ) -> Solve | None:
        """Factorise the kept part as one front, with the positive pivots first."""
        left, right, negative, _ = self.scaling
        kept = np.ones(len(negative), bool) if kept is None else kept
        first = np.flatnonzero(kept & ~negative)
        at = np.concatenate([first, np.flatnonzero(kept & negative)])
        size = len(at) ** 2
        if len(self.square) < size:
            self.square = np.empty(0)
            require_memory(8 * size)
            self.square = np.empty(size)
        factor = self.square[:size].reshape(len(at), len(at))
        left, right = left[at], right[at]
        sound = factorise_dense(
            self.A.matrix, at, len(first), left, right, diagonal[at], factor, *floor, *resources
        )

        def solve(r: Vector) -> Vector:
            x = left * r
            solve_dense(factor, len(first), x)
            return right * x

        return on_subset(solve, at) if sound else None
