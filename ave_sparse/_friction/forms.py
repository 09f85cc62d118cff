"""The choice, by predicted work, of how the steps of the global form are solved."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._checks.arrays import Vector, largest
from .._lcp import costs as linear_costs
from .._lcp.problem import System
from .._lcp.structure.components import translations
from .._linalg.multigrid.hierarchy import build_hierarchy, operator_of
from .._linalg.multigrid.level import Level
from .._linalg.resources import Resources
from .._linalg.supernodal import Analysis, NumericFactor, TooWide
from .._system.memory import fits
from .._thresholds import FEW_ROWS
from . import costs
from .bodies import Bodies, Condensed, Uncondensed, rigid
from .preconditioners import FLOOR, ByCholesky, ByLU, ByMultigrid, Coarser, Preconditioner
from .setup import Supported
from .sprung import Sprung


class Coarsening(NamedTuple):
    """The coarse levels of a K, which serve any that is near to it."""

    #: A random motion of each unknown by its own unit, and the forces that K gave it.
    motion: Vector
    forces: Vector
    coarser: list[Coarser]

    def serves(self, supported: Supported) -> bool:
        if not np.array_equal(self.motion != 0, supported.moving):
            return False
        change = self.motion * (supported.K.multiply(self.motion) - self.forces)
        return largest(change) < costs.MOST_DRIFT


class Forms:
    """The forms that have been made for one choice of supports.

    A solve is on the whole problem if there is a `preconditioner`, and otherwise on `bodies`.
    """

    def __init__(self, supported: Supported) -> None:
        self.supported = supported
        self.preconditioner: Preconditioner | None = None
        self._bodies: Bodies | None = None
        self._solves = 0

    def choose(self, resources: Resources) -> None:
        """Choose for a new solve. When their number doubles, condensing may have begun to pay."""
        supported, solves = self.supported, self._solves + 1
        is_small = max(supported.G.shape) <= FEW_ROWS
        if solves.bit_count() == 1 and supported.nearly_definite and not is_small:
            self._bodies = self._bodies or rigid(supported)
            if self.preconditioner or not self._bodies:
                self.preconditioner = self._cheapest(solves, resources)
        self._solves = solves

    def _cheapest(self, solves: int, resources: Resources) -> Preconditioner | None:
        """Return None if that is to condense."""
        K, rows = self.supported.K, self.supported.G.shape[0]
        cycles = costs.multigrid(K.nnz, K.n)
        analysis = self._analysis(solves * cycles / costs.PER_FLOP, resources)
        if analysis is None and not self._has_modes():
            analysis = self._analysis(math.inf, resources)
        if analysis is None:
            return self.preconditioner or self._multigrid(resources)
        factorisation = linear_costs.factorisation(analysis.flops, analysis.entries)
        condensing = costs.condensed(factorisation, rows, solves) if K.symmetric else math.inf
        factorising = costs.refactorised(factorisation)
        if cycles < min(condensing, factorising) and self._has_modes():
            return self.preconditioner or self._multigrid(resources)
        if condensing < factorising and self._condense(analysis, resources):
            return None
        return self.preconditioner or ByCholesky(self.supported, self._sprung, analysis)

    def improve(self, left: float, resources: Resources) -> bool:
        """Replace a preconditioner whose iterations have left this share, if a better one pays."""
        supported, failed = self.supported, self.preconditioner
        if isinstance(failed, ByMultigrid):
            analysis = self._analysis(costs.to_beat_cycles(supported.K.nnz, left), resources)
            if analysis is not None:
                self.preconditioner = ByCholesky(supported, self._sprung, analysis)
        elif isinstance(failed, ByCholesky) and (failed.S is None or not supported.K.symmetric):
            self.preconditioner = ByLU(supported)
        return self.preconditioner is not failed

    def bodies(self, resources: Resources) -> Bodies:
        """Make the compliance, condensed if K is semidefinite and dense steps beat sparse ones."""
        supported = self.supported
        self._bodies = self._bodies or rigid(supported)
        if self._bodies is None and supported.nearly_definite and supported.K.symmetric:
            analysis = self._analysis(math.inf, resources)
            if analysis is not None and costs.dense_beats_lu(supported.G.shape[0], analysis.flops):
                self._condense(analysis, resources)
        self._bodies = self._bodies or Uncondensed(supported, resources)
        return self._bodies

    @cached_property
    def _sprung(self) -> Sprung:
        """K with its springs, in the caller's units."""
        supported = self.supported
        J = supported.G.copy()
        J.data /= supported.right[J.indices]
        return Sprung(supported.K.matrix, J, supported.law.dim, supported.odd)

    @cached_property
    def _modes(self) -> Vector | None:
        given = self.supported.options.near_nullspace
        return translations(System(self.supported.K)) if given is None else given

    def _has_modes(self) -> bool:
        return Coarsening in self.supported.reusable or self._modes is not None

    def _analysis(self, flops: float, resources: Resources) -> Analysis | None:
        """Return None if the factors do not fit, or would take more than these flops."""
        analyses, widest = self.supported.reusable.analyses, linear_costs.widest_front(flops)
        try:
            analysis = analyses.of("sprung", self._sprung.matrix, resources.check, widest)
        except (TooWide, MemoryError):
            return None
        return analysis if analysis.flops <= flops and fits(analysis.bytes) else None

    def _condense(self, analysis: Analysis, resources: Resources) -> bool:
        """Make the compliance dense, unless that does not fit or K is not semidefinite."""
        supported, free = self.supported, self.supported.free
        mu, dim, _ = supported.law
        if self._bodies is None and fits(analysis.bytes + 40 * (dim * len(mu)) ** 2):
            self._sprung.attach(np.tile(np.eye(dim), (len(mu), 1, 1)))
            if self.preconditioner is not None:  # It shares that matrix.
                self.preconditioner.S = None
            factor = NumericFactor(analysis)
            scaling = supported.left * free, supported.right * free, 1.0 * ~free
            if factor.compute(self._sprung.matrix.data, *scaling, FLOOR, resources):
                self._bodies = Condensed(factor, supported, resources)
        return self._bodies is not None

    def _multigrid(self, resources: Resources) -> ByMultigrid:
        supported, K = self.supported, self.supported.K
        known = supported.reusable.get(Coarsening)
        if known is None or not known.serves(supported):
            top = Level(operator_of(K.matrix), K.diagonal * supported.moving, resources.pool)
            levels = build_hierarchy(top, self._modes, [], resources.pool, FEW_ROWS)
            coarser = [
                (fine.down, coarse.A.matrix) for fine, coarse in pairwise(levels) if fine.down
            ]
            signs = np.random.default_rng(0).choice([-1, 1], K.n)
            motion = signs * supported.moving * supported.right
            known = supported.reusable[Coarsening] = Coarsening(motion, K.multiply(motion), coarser)
        return ByMultigrid(supported, self._sprung, known.coarser)
