"""Least squares over some columns, without bounds, by the cheapest solver that proves accurate.

Each solver corrects a step until what is left of the residual is orthogonal to the columns. The
core's factors of A'A serve up to a condition number near 1e6. Beyond that it takes QR, or for a
large sparse A the augmented system with row exchanges (Bjorck). Without factors there is LSMR.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lsmr

from .._checks.arrays import Vector, length
from .._lcp.linear.factor import Factor
from .._lcp.linear.factoriser import Factoriser
from .._lcp.problem import Jacobian
from .._linalg import superlu
from .._linalg.analyses import Analyses
from .._linalg.quasi_definite import USUAL_LEVEL
from .._linalg.supernodal import Mask, Resources
from .._system.memory import fits
from .normal_equations import NormalEquations
from .qr import ColumnQR
from .rectangular import READABLE, Rectangular
from .steps import Fit

#: From a residual to a step that removes most of what the columns can, and A times that step.
Correct = Callable[[Vector], tuple[Vector, Vector]]

MOST_CORRECTIONS = 10
# Factors are sound if a few corrections bring back a random vector to this accuracy in every mode.
RECOVERED, RECOVERIES = 1e-6, 4
# A gradient is rounding error below this many units in the last place of the residual's length.
FLAT = 8.0
# Singular values below these are damped. The first keeps x small where columns are dependent.
DAMPINGS = (1e-10, 1e-14)
# LSMR takes n steps in exact arithmetic, and some times that as its vectors lose orthogonality.
STEPS_PER_COLUMN, MOST_STEPS = 20, 50_000
# A dense QR of this many entries takes seconds.
MOST_FOR_QR = 10**7
# Reading a column takes a product. After this many for each, that adds at most a quarter.
READ_AFTER = 4


def _fits_qr(A: Rectangular, free: Mask) -> bool:
    entries = A.shape[0] * int(free.sum())
    return entries <= MOST_FOR_QR and fits(32.0 * entries)


def is_worth_reading(A: Rectangular, free: Mask) -> bool:
    """Whether an operator has taken so many products that its free columns should be read."""
    return A.matrix is None and A.products >= READ_AFTER * int(free.sum()) and _fits_qr(A, free)


class Fits:
    """A `Fitter`. It keeps what it made for the latest set of columns."""

    def __init__(
        self, A: Rectangular, normal: NormalEquations, analyses: Analyses, check: Callable[[], None]
    ) -> None:
        self.A, self.normal, self.check = A, normal, check
        self.factoriser = Factoriser(normal.system, analyses)
        #: Whether QR is cheap enough to settle every doubt.
        self.dense = isinstance(A.matrix, np.ndarray) or A.shape[0] * A.shape[1] <= READABLE
        self._qr: ColumnQR | None = None
        self._free: Mask | None = None
        self._methods: Iterator[tuple[Correct, bool]] = iter(())
        self._current: tuple[Correct, bool] | None = None

    @cached_property
    def factorisable(self) -> bool:
        return self.factoriser.cheap(self.check)

    def __call__(self, free: Mask, r: Vector, rounding: float) -> Fit:
        self.check()
        fit = Fit(np.zeros(len(free)), r, not free.any())
        if fit.exact:
            return fit
        by_qr = self.dense or _fits_qr(self.A, free)
        if self._qr is None and is_worth_reading(self.A, free):
            self._qr = ColumnQR(self.A)
        if by_qr and self._qr is not None and not self._is_wide(free):
            return self._qr.fit(free, r)
        if self._free is None or (free != self._free).any() or self._current is None:
            self._free, self._methods = free, self._in_turn(free)
            self._current = next(self._methods, None)
        while self._current is not None:
            if (fit := self._corrected(fit, free, rounding, *self._current)).exact:
                return fit
            self._current = next(self._methods, None)
        if by_qr:
            self._qr = self._qr or ColumnQR(self.A)
            return self._qr.fit(free, r)
        return fit

    def _in_turn(self, free: Mask) -> Iterator[tuple[Correct, bool]]:
        """Each solver, and whether it is known to miss no direction."""
        if self._is_wide(free):
            yield from self._by_rows(free)
        with suppress(MemoryError):
            # With long rows, the factors are as dear as those of QR, and less accurate.
            if not self.normal.long.any() if self.dense else self.factorisable:
                yield from self._by_normal_factors(free)
        if self.dense:
            return
        if not self.factorisable:
            yield self._by_lsmr(free), False
            return
        try:
            for damping in DAMPINGS:
                yield from self._by_augmented_factors(free, damping)
        except MemoryError:
            yield self._by_lsmr(free), False

    def _corrected(
        self, fit: Fit, free: Mask, rounding: float, correct: Correct, sound: bool
    ) -> Fit:
        A, (step, left, _), last = self.A, fit, np.inf
        for _ in range(MOST_CORRECTIONS):
            size = length(left)
            if size <= rounding * A.eps**0.5 or (not sound and self._is_flat(left, free)):
                return Fit(step, left, True)
            correction, change = correct(left)
            if not (moved := length(change)) <= 2 * size or length(left + change) > 1.01 * size:
                break
            step, left = step + correction, left + change
            stagnant, last = moved > 0.5 * last, moved
            if sound and (stagnant or moved <= FLAT * A.eps * size):
                return Fit(step, left, True)
            if length(left) <= rounding / 10 or stagnant:
                break
        exact = sound or length(left) <= rounding / 10 or self._is_flat(left, free)
        return Fit(step, left, exact)

    def _is_flat(self, left: Vector, free: Mask) -> bool:
        """Whether the gradient is rounding error.

        A heavy row makes up nearly all of a column's length, and little of its gradient's terms.
        """
        A, size = self.A, length(left)
        terms = np.clip(len(left) ** 0.5 * A.gradient_terms(left), A.least * size, size)
        return bool((abs(A.rmatvec(left)) <= FLAT * A.eps * terms)[free].all())

    def _by_normal_factors(self, free: Mask) -> Iterator[tuple[Correct, bool]]:
        A, extra = self.A, np.zeros(self.normal.long.sum())
        J = Jacobian(self.normal.system, free=np.concatenate([free, extra == 0]))
        for level in (0,) if self.dense else (0, USUAL_LEVEL + 1):
            if (factor := self.factoriser.factorise(J, Resources(self.check), level)) is None:
                continue

            def correct(r: Vector, factor: Factor = factor) -> tuple[Vector, Vector]:
                gradient = np.concatenate([A.rmatvec(r) * free, extra])
                return self._with_image(-factor.substitute(gradient)[: len(free)])

            if self._recovers(correct, free):
                yield correct, True
            elif level:  # Only regularised factors leave alone the directions that they cannot see.
                yield correct, False

    def _with_image(self, step: Vector) -> tuple[Vector, Vector]:
        return step, self.A.matvec(step)

    def _is_wide(self, free: Mask) -> bool:
        return self.dense and int(free.sum()) > 2 * self.A.shape[0]

    def _by_rows(self, free: Mask) -> Iterator[tuple[Correct, bool]]:
        """The shortest step that removes all of a residual. QR's would load it on m variables."""
        part = self.A.columns(np.flatnonzero(free))

        def correct(r: Vector) -> tuple[Vector, Vector]:
            return self._with_image(-self.A.rmatvec(linalg.cho_solve(factor, r)) * free)

        with suppress(linalg.LinAlgError):
            factor = linalg.cho_factor(part @ part.T, check_finite=False)
            pivots = factor[0].diagonal()
            if pivots.min() > RECOVERED * pivots.max():
                yield correct, False

    def _recovers(self, correct: Correct, free: Mask) -> bool:
        error = np.random.default_rng(0).standard_normal(len(free)) * free
        for _ in range(RECOVERIES):
            error += correct(self.A.matvec(error))[0]
            if length(error) <= RECOVERED:
                return True
        return False

    def _by_augmented_factors(self, free: Mask, damping: float) -> Iterator[tuple[Correct, bool]]:
        assert self.A.matrix is not None
        part = self.A.matrix[:, np.flatnonzero(free)]
        m, k = part.shape
        above, below = damping * sparse.eye_array(m), -damping * sparse.eye_array(k)
        matrix = sparse.block_array([[above, part], [part.T, below]], format="csr")
        if (solve := superlu.with_exchanges(matrix, self.check)) is None:
            return

        def correct(r: Vector) -> tuple[Vector, Vector]:
            # The first block is A times the step, without the cancellation of that product.
            step, both = np.zeros(len(free)), solve(np.concatenate([np.zeros(m), r @ part]))
            step[free] = both[m:] / damping
            return step, -both[:m]

        yield correct, False

    def _by_lsmr(self, free: Mask) -> Correct:
        A, limit = self.A, min(STEPS_PER_COLUMN * int(free.sum()) + 20, MOST_STEPS)
        exhausted = False

        def forward(x: Vector) -> Vector:
            self.check()
            return A.matvec(x * free)

        def correct(r: Vector) -> tuple[Vector, Vector]:
            nonlocal exhausted
            if exhausted:
                return self._with_image(np.zeros(len(free)))
            part = LinearOperator(A.shape, forward, lambda y: A.rmatvec(y) * free, dtype=float)
            accuracy = {"atol": A.eps, "btol": A.eps, "conlim": 0}
            size = length(r)
            step, _, steps = lsmr(part, -r / size, maxiter=limit, **accuracy)[:3]
            exhausted = steps >= limit
            return self._with_image(step * size)

        return correct
