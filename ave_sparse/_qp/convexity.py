"""Whether a stationary point of a program is a minimum, or K curves down somewhere.

Curvature is that of K with a unit diagonal, so the variables' units do not matter. The question is
the same whichever method ran, though its set-up may answer it cheaply. Otherwise conjugate
gradients from a random load do, or Cholesky's factorisation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import linalg, sparse

from .._checks.arrays import DEFAULT_TOL, Vector
from .._engine.options import Options
from .._engine.request import Request
from .._engine.state import keep_time
from .._lcp.costs import CHEAP_FLOPS, widest_front
from .._lcp.prepared import Prepared
from .._lcp.problem import LCPProblem
from .._lcp.run import Run
from .._linalg.analyses import Analyses
from .._linalg.krylov import LinearSystem, Map, conjugate_gradients
from .._linalg.quasi_definite import QuasiDefinite, Regularisation, Scaling
from .._linalg.supernodal import Mask, Resources, TooWide
from .._operators import DenseOperator, Operator, SparseOperator, StoredOperator, as_operator
from .._result import Result, Status
from .._system.memory import fits
from .._system.parallel import ONE_THREAD, ThreadPool
from .constraints import Constraints
from .hessian import NOISE

# The error of an entry that was computed in double precision, by an inverse or a long sum.
FINE_NOISE = 1e-11
# Beside the median diagonal entry, one this small may be what rounding left of a zero.
VANISHING = 1e-9
# Up to this size, eigenvalues cost no more than a few milliseconds.
SMALL = 300
# Conjugate gradients get a tenth of a factorisation's time first. Where that is dear, they get
# steps enough to find a curvature of about `NOISE`.
FEW_STEPS, MOST_STEPS = 20, 10_000
# They never reduce the load along a direction of negative curvature, and a standard normal load is
# below this in one direction of a thousand.
UNLIKELY_LOAD = 1e-3
# The stiffness of a spring that stands for an equality. Its rounding is below `FINE_NOISE`.
SPRING = 1e4
# Springs may add this many entries to a sparse matrix. Longer rows get none.
MOST_SPRING_ENTRIES = 4e6


@dataclass
class Subspace:
    """The directions d with ``E d = 0``, and ``d = unit * z`` for any z."""

    unit: Vector
    E: sparse.csr_array

    @cached_property
    def rows(self) -> sparse.csr_array:
        """The equalities for z, each of length 1."""
        E = self.E @ sparse.diags_array(self.unit)
        lengths = np.sqrt(E.power(2).sum(axis=1))
        return sparse.csr_array(sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ E)


def _is_coarse(values: Vector) -> bool:
    """Whether these numbers have been in single precision, or written with seven digits."""
    values = abs(values[:: len(values) // 1000 + 1])
    values = values[values > 0]
    bits, digits = np.frexp(values)[0] * 2**24, values / 10 ** (np.floor(np.log10(values)) - 6)
    return any(bool(np.all(abs(v - np.rint(v)) < 1e-7)) for v in (bits, digits))


class Curvature:
    def __init__(
        self, K: Operator, inverse: Operator | None, analyses: Analyses, resources: Resources
    ) -> None:
        """`inverse` is a preconditioner, and `analyses` may hold an ordering of K's pattern."""
        if K.n <= SMALL and K.local_block is None:
            K = DenseOperator(np.array([K.multiply(column) for column in np.eye(K.n)]), K.name)
        self.K, self.inverse, self.analyses, self.resources = K, inverse, analyses, resources
        # Errors in the entries move an eigenvalue by about the root of their number in a row.
        block, self.ranks, self.size = K.local_block, K.ranks, K.ranks.sum(K.n)
        entries = K.ranks.sum(block.nnz) if isinstance(block, SparseOperator) else self.size**2
        self.spread = math.sqrt(max(entries / self.size, 1))
        sizes = K.row_sizes() if K.diagonal is None else abs(K.diagonal)
        if not sizes.all():
            sizes = np.where(sizes > 0, sizes, K.row_scale)
        self.sizes = sizes

    def _random(self) -> Vector:
        return np.random.default_rng(0).standard_normal(self.K.n)

    def _springs(self, space: Subspace) -> Map:
        """The product with E'E, for the equalities `space.rows`."""
        return lambda p: space.rows @ p @ space.rows

    def _by_eigenvalues(self, K: StoredOperator, space: Subspace, allowed: float) -> bool:
        moving = space.unit > 0
        H = (space.unit[:, None] * K.as_array() * space.unit)[np.ix_(moving, moving)]
        if space.E.shape[0] and len(H):
            # The triangle of a QR factorisation has the same null space, and few rows.
            basis = linalg.null_space(np.linalg.qr(space.rows.toarray()[:, moving], mode="r"))
            H = basis.T @ H @ basis
        return not np.isfinite(H).all() or float(np.linalg.eigvalsh(H).min(initial=0.0)) < -allowed

    def _by_gradients(self, space: Subspace, allowed: float, steps: int) -> bool | None:
        """None if the steps do not tell."""
        unit, ranks = space.unit, self.ranks
        springs = self._springs(space) if ranks.any(space.E.shape[0] > 0) else None
        root, inverse = np.where(unit > 0, 1 / unit, 0.0), self.inverse
        load = self._random() * (unit > 0)
        target, last = UNLIKELY_LOAD / np.sqrt(ranks.dot(load, load)), 0

        def multiply(p: Vector) -> Vector:
            Hp = unit * self.K.multiply(unit * p) + allowed * p
            return Hp if springs is None else Hp + SPRING * springs(p)

        def precondition(r: Vector) -> Vector:
            return r.copy() if inverse is None else root * inverse.multiply(root * r)

        def enough(taken: int, left: float) -> bool:
            nonlocal last
            self.resources.check()
            last = taken
            return bool(taken == steps or left < target)

        H = LinearSystem(
            multiply, precondition, np.ones(len(unit)), ONE_THREAD, self.K.ranges, ranks
        )
        d, left = conjugate_gradients(H, load.copy(), enough)
        if ranks.dot(d, load) < 0:
            return True
        # They stop early only where the curvature changes sign.
        return False if left < target else True if last < steps else None

    def _by_factors(self, space: Subspace, allowed: float) -> bool | None:
        """None if they would be dear."""
        if not isinstance(K := self.K, StoredOperator):
            return None
        unit, analyses = np.where(space.unit > 0, space.unit, 1.0), self.analyses
        if space.E.shape[0]:
            entries, scale = np.diff(space.rows.indptr) ** 2.0, sparse.diags_array(unit)
            short = entries <= max(MOST_SPRING_ENTRIES / len(entries), K.matrix.size / K.n)
            E = space.rows[np.flatnonzero(short | isinstance(K, DenseOperator))]
            stiffened = as_operator(scale @ K.matrix @ scale + SPRING * (E.T @ E), K.name)
            assert isinstance(stiffened, StoredOperator)
            K, unit, analyses = stiffened, np.ones(K.n), Analyses()
        H = QuasiDefinite(K, Scaling(unit, unit, np.zeros(K.n, bool), None), analyses)
        try:
            if isinstance(K, SparseOperator):
                analysis = H.analysis(self.resources.check, widest_front(CHEAP_FLOPS))
                if analysis.flops > CHEAP_FLOPS or not fits(analysis.bytes):
                    return None
            return (
                H.factorise(None, space.unit > 0, Regularisation(allowed, allowed), self.resources)
                is None
            )
        except (TooWide, MemoryError):
            return None

    def _curves_down(self, space: Subspace, noise: float) -> bool:
        K, allowed = self.K, noise * self.spread
        if isinstance(K, StoredOperator) and K.n <= SMALL:
            return self._by_eigenvalues(K, space, allowed)
        # Equalities only make it stiffer, and fill in, so the first look is without them.
        constrained = self.ranks.any(space.E.shape[0] > 0)
        if constrained and not self._curves_down(Subspace(space.unit, space.E[:0]), noise):
            return False
        found = self._by_gradients(space, allowed, FEW_STEPS)
        if found is None:
            found = self._by_factors(space, allowed)
        return bool(self._by_gradients(space, allowed, MOST_STEPS) if found is None else found)

    def _floored(self, moving: Mask, equalities: sparse.csr_array) -> Subspace:
        sizes = np.maximum(self.sizes, VANISHING * self.ranks.median(self.sizes))
        return Subspace(moving / np.sqrt(sizes), equalities)

    def is_plainly_negative(self, moving: Mask, equalities: sparse.csr_array) -> bool:
        """As far as a few products show."""
        space = self._floored(moving, equalities)
        if self.size <= SMALL:
            return self._curves_down(space, NOISE)
        return bool(self._by_gradients(space, NOISE * self.spread, FEW_STEPS))

    def is_semidefinite(self, moving: Mask, equalities: sparse.csr_array) -> bool:
        return not self._curves_down(Subspace(moving / np.sqrt(self.sizes), equalities), FINE_NOISE)

    def is_negative(
        self, moving: Mask, equalities: sparse.csr_array, free: Mask, holding: sparse.csr_array
    ) -> bool:
        """Whether it clearly is where x may move at all, or just measurably where no force holds x.

        Between the two lies a floating body, whose rigid motions rounding has given either sign.
        """
        block, sizes = self.K.local_block, self.sizes
        if self._curves_down(self._floored(moving, equalities), NOISE):
            return True
        if block is None:
            values = self.K.multiply(self._random())
        else:
            values = block.data if isinstance(block, SparseOperator) else block.matrix.ravel()
        noise = FINE_NOISE if self.ranks.any(not _is_coarse(values)) else NOISE
        return self._curves_down(Subspace(free / np.sqrt(sizes), holding), noise)


class ConvexIn:
    """Where K was last shown to be convex. It is so with fewer variables or more equalities too."""

    def __init__(self) -> None:
        self.moving_and_equal: tuple[Mask, Mask] | None = None

    def includes(self, moving: Mask, equal: Mask) -> bool:
        known = self.moving_and_equal
        return known is not None and not ((moving & ~known[0]).any() or (known[1] & ~equal).any())


def _is_dominant(K: Operator, moving: Mask) -> bool:
    """Then no eigenvalue is negative, by Gershgorin's theorem."""
    if K.local_block is None or K.diagonal is None:
        return False
    sums = K.absolute_product(moving.astype(float))
    return not K.ranks.nonzeros(moving & (sums > (2 + FINE_NOISE) * K.diagonal))


def _shown_by_the_set_up(prepared: Prepared, moving: Mask, resources: Resources) -> bool:
    """The factors or the hierarchy of the last solve may show it for less than new factors cost."""
    setup = prepared.setup
    if setup is None or setup.last is None or setup.not_monotone:
        return False
    room = np.zeros(setup.system.A.n)
    room[: len(moving)] = np.where(moving, math.inf, 0.0)
    if prepared.scaling is not None:
        room[prepared.scaling.penalised] = 0
    problem = LCPProblem(setup.system, np.zeros(len(room)), -room, room, resources.pool)
    problem.linear = True
    with prepared.lock:
        return setup.last.shows_convexity(Run(problem, DEFAULT_TOL, None, math.inf))


def is_not_convex(
    K: Operator,
    box: tuple[Vector, Vector],
    rows: Constraints,
    options: Options,
    prepared: Prepared,
    request: Request,
    result: Result,
    known: ConvexIn,
    kind: type[Curvature],
) -> bool:
    """`result` is that of the optimality conditions. It raises `Halt` if time runs out."""
    moving = np.broadcast_to(box[0] < box[1], K.n)
    if not K.magnitude or known.includes(moving, rows.equal):
        return False
    kept = prepared.reusable.analyses if prepared.system.A is K else None
    with np.errstate(all="ignore"), ThreadPool(options.workers) as pool:
        resources = Resources(partial(keep_time, request.began + options.max_time, K.ranks), pool)
        curvature = kind(K, options.preconditioner, kept or Analyses(), resources)
        equalities = rows.G[np.flatnonzero(rows.equal)]
        if result.status == Status.ITERATION_LIMIT:
            return curvature.is_plainly_negative(moving, equalities)
        large = curvature.size > SMALL
        shown = _is_dominant(K, moving) or (
            large and _shown_by_the_set_up(prepared, moving, resources)
        )
        if shown or curvature.is_semidefinite(moving, equalities):
            known.moving_and_equal = moving, rows.equal
            return False
        force, multipliers = result.jac[: K.n], result.x[K.n :]
        free = moving & ((result.active_mask[: K.n] == 0) | (force == 0)) & result.success
        holding = rows.G[np.flatnonzero(rows.equal | (multipliers > 0))]
        return curvature.is_negative(moving, equalities, free, holding)
