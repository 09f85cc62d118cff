"""The factorisations of one system's Jacobians: which kind suits, and what it costs.

Every method shares one `Factoriser`, and with it one analysis. The caller says how much
regularisation it wants, and gets a `Factor`, whose memory is used again once it is dropped.
"""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._linalg import lu, superlu
from ..._linalg.analyses import Analyses
from ..._linalg.lu import Solve
from ..._linalg.quasi_definite import (
    BEYOND_ROUNDING,
    REGULARISATIONS,
    USUAL_LEVEL,
    QuasiDefinite,
    Scaling,
)
from ..._linalg.resources import Check, Resources
from ..._linalg.supernodal import Analysis, TooWide
from ..._operators import DenseOperator, SparseOperator, StoredOperator
from ..._system.memory import TooLarge, available_memory, fits, require_memory
from ..._thresholds import UNEVEN
from .. import costs
from ..problem import Jacobian, System
from ..structure.equilibration import equilibration
from ..structure.saddle import saddle_form
from .factor import Factor

# A dense LU holds the matrix, its free part and a copy in another precision, in bytes an entry.
DENSE_BYTES = 24.0


def is_banded(system: System) -> bool:
    A = system.A
    if system.B is not None or not isinstance(A, SparseOperator):
        return False
    return A.survey.below + A.survey.above <= costs.MOST_BANDS


def is_dense(system: System) -> bool:
    if isinstance(system.A, DenseOperator) or isinstance(system.B, DenseOperator):
        return True
    return system.A.n <= costs.SMALL and not is_banded(system)


class Cost(NamedTuple):
    bytes: float
    flops: float
    #: The numbers in the factor.
    entries: float = 0.0


class Factoriser:
    def __init__(self, system: System, analyses: Analyses) -> None:
        self.system, self.analyses = system, analyses
        #: The last factor made, which may serve the next Jacobian or the next solve.
        self.latest: Factor | None = None
        #: Whether no regularisation made a Jacobian convex.
        self.indefinite = False
        #: Why the last factorisation that was asked for could not be made, if it was too large.
        self.cause = ""
        self._exchanges_rows = False
        self._general: Analysis | None = None

    @cached_property
    def _quasi_definite(self) -> QuasiDefinite | None:
        system = self.system
        form = saddle_form(system)
        if form is None:
            return None
        assert isinstance(system.A, StoredOperator)
        rows, columns = equilibration(system)
        left = np.copysign(rows, form.factors)
        scaling = Scaling(left, columns, form.multipliers, form.pinned)
        return QuasiDefinite(system.A, scaling, self.analyses)

    @property
    def symmetric(self) -> QuasiDefinite | None:
        """None unless the problem is convex, as far as is known."""
        return None if self.indefinite else self._quasi_definite

    @property
    def barely_indefinite(self) -> bool:
        """Whether the latest factor took more regularisation than its own rounding explains."""
        return (
            self.latest is not None and self.latest.convex and self.latest.level >= BEYOND_ROUNDING
        )

    def factorise(
        self,
        J: Jacobian,
        resources: Resources,
        level: int = 0,
        *,
        first: int = 0,
        single: bool = False,
    ) -> Factor | None:
        """None if J is singular at this `level` of regularisation.

        A convex J gets more if its pivots need it, beginning with the level `first`. `single`
        allows single precision.
        """
        self._drop_latest()
        with self._noting_size():
            level = min(level, len(REGULARISATIONS) - 1)
            self.latest = self._factorised(J, resources, level, first, single)
        return self.latest

    def _drop_latest(self) -> None:
        if self.latest is None:
            return
        lent = weakref.ref(self.latest)
        self.latest = None
        if lent() is not None and self._quasi_definite is not None:
            self._quasi_definite.give_up_memory()

    @contextmanager
    def _noting_size(self) -> Iterator[None]:
        self.cause = ""
        try:
            yield
        except TooLarge as error:
            self.cause = str(error)
            raise

    def _factorised(
        self, J: Jacobian, resources: Resources, level: int, first: int, single: bool
    ) -> Factor | None:
        system = self.system
        if J.free is not None and not J.free.any():
            return Factor(J, np.zeros_like, level, not level, 0)
        # For a narrow or tiny matrix, LAPACK's LU costs less than a look at the structure.
        plain = is_banded(system) or (not level and system.A.n <= costs.SMALL)
        symmetric = None if plain else self.symmetric
        if symmetric is not None:
            lowest = max(level or USUAL_LEVEL * symmetric.any_zero_diagonal, first)
            second = max(lowest + 1, USUAL_LEVEL + (not level))
            for k in [lowest, *range(second, len(REGULARISATIONS))]:
                solve = symmetric.factorise(J.shift, J.free, REGULARISATIONS[k], resources)
                if solve:
                    return Factor(J, solve, k, not k, self._substitutions(), convex=True)
            self.indefinite = True
            symmetric.give_up_memory()
        solve, exact = self._by_lu(self._regularised(J, level) if level else J, resources, single)
        return solve and Factor(J, solve, level, exact and not level, self._substitutions())

    def _regularised(self, J: Jacobian, level: int) -> Jacobian:
        diagonal = self.system.A.diagonal
        rows, columns = equilibration(self.system)
        assert diagonal is not None
        primal, dual, _ = REGULARISATIONS[level]
        return J.regularised(np.where(diagonal == 0, dual, primal) / (rows * columns))

    def _by_lu(self, J: Jacobian, resources: Resources, single: bool) -> tuple[Solve | None, bool]:
        """And whether it is exact."""
        system = self.system
        if is_banded(system):
            assert isinstance(system.A, SparseOperator)
            return lu.banded(system.A, J.shift, J.free), True
        if not is_dense(system):
            return self._by_superlu(J, resources.check), self._exchanges_rows
        require_memory(self._dense_bytes())
        rows = equilibration(system).rows if system.A.row_spread > UNEVEN else None
        matrix = J.as_array(np.float32 if single else np.float64)
        return lu.dense(matrix, J.free, rows, resources), not single

    def _by_superlu(self, J: Jacobian, check: Check) -> Solve | None:
        rows, columns = equilibration(self.system)
        matrix = J.assembled().copy()
        matrix.data *= rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
        at = np.arange(len(rows)) if J.free is None else np.flatnonzero(J.free)
        if len(at) < len(rows):
            matrix = matrix[at][:, at]
        if not np.isfinite(matrix.data).all():
            return None
        inner = None
        if not self._exchanges_rows:
            analysis = self._analysis(check)
            require_memory(superlu.BYTES_PER_ENTRY * analysis.entries)
            order = analysis.order
            if J.free is not None:
                order = (np.cumsum(J.free, dtype=order.dtype) - 1)[order[J.free[order]]]
            inner = superlu.on_the_diagonal(matrix, order)
            self._exchanges_rows = inner is None
        inner = inner or superlu.with_exchanges(matrix, check)
        if inner is None:
            return None
        solve = lu.on_subset(inner, at)
        return lambda r: columns * solve(rows * r)

    def _substitutions(self) -> int:
        system, n = self.system, self.system.A.n
        if is_banded(system):
            return 0
        if is_dense(system):
            return costs.dense_substitutions(n)
        symmetric = self.symmetric
        if symmetric is None or symmetric.numbers is None:
            return costs.superlu_substitutions(n)
        analysis = symmetric.numbers.analysis
        return costs.sparse_substitutions(analysis.flops, analysis.entries)

    def _analysis(self, check: Check, widest: float = math.inf) -> Analysis:
        symmetric = self._quasi_definite
        if symmetric is not None:
            return symmetric.analysis(check, widest)
        if self._general is None:
            A, *B = (part.matrix for part in self.system.local_entries)
            pattern = abs(A) + abs(B[0]) if B else A
            self._general = self.analyses.of("whole", pattern, check, widest)
        return self._general

    def _dense_bytes(self) -> float:
        symmetric = isinstance(self.system.A, DenseOperator) and self.symmetric
        return (8.0 if symmetric else DENSE_BYTES) * self.system.A.n**2

    def _cost(self, check: Check, widest: float) -> Cost:
        """It is infinite if the ordering meets a front beyond `widest`."""
        system = self.system
        if is_banded(system) or system.A.n <= costs.SMALL:
            return Cost(0.0, 0.0)
        if is_dense(system):
            return Cost(self._dense_bytes(), 0.0)  # No iteration beats LAPACK on a dense matrix.
        try:
            analysis = self._analysis(check, widest)
        except TooWide:
            return Cost(math.inf, math.inf)
        flops, entries = analysis.flops, analysis.entries
        symmetric = self.symmetric
        if symmetric is None:
            size = superlu.BYTES_PER_ENTRY * entries
            return Cost(size, costs.SUPERLU * flops, costs.SUPERLU * entries)
        held = symmetric.numbers is not None and symmetric.numbers.analysis is analysis
        return Cost(0.0 if held else analysis.bytes, flops, entries)

    def require_room(self, check: Check) -> None:
        """Raise `TooLarge`, with the memory that is needed, unless a factorisation fits."""
        # Ordering on past a front that takes ten times the memory would only refine a refusal.
        hopeless = math.inf if self.system.A.n < 10_000 else 10 * max(available_memory(), 2**27)
        with self._noting_size():
            size = self._cost(check, math.sqrt(hopeless / 8)).bytes
            require_memory(size if size < math.inf else hopeless, at_least=size == math.inf)

    def fits(self, check: Check) -> bool:
        if not self.system.stored:
            return False
        try:
            self.require_room(check)
        except MemoryError:
            return False
        return True

    def cost_within(self, check: Check, flops: float) -> Cost | None:
        """None unless a factorisation fits in memory, and takes no more than these flops."""
        if not self.system.stored:
            return None
        try:
            cost = self._cost(check, costs.widest_front(flops))
        except MemoryError:
            return None
        return cost if cost.flops <= flops and fits(cost.bytes) else None

    def cheap(self, check: Check) -> bool:
        """Whether it takes only seconds, or is the best that can be done."""
        return self.cost_within(check, costs.CHEAP_FLOPS) is not None
