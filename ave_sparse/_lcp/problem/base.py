"""What the AVE and the LCP share: the residual, its rounding error and the linearisation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._checks.arrays import Vector, largest
from ..._kernels import term as kernels
from ..._kernels.rows import Rows
from ..._kernels.vectors import dot
from ..._operators import Operator, StoredOperator
from ..._system.parallel import ThreadPool

Found = TypeVar("Found")
Owner = TypeVar("Owner", bound="System | Problem")

EPS = float(np.finfo(float).eps)
#: The share of a row's terms that is put down to rounding, in x and in the sum.
ROUNDING = 16 * EPS

# Data beyond 2**RANGE, or below its inverse, is scaled by a power of two, which is exact.
# Methods can then square and multiply numbers without fear of overflow.
RANGE = 150


def rescaling(log2_size: float) -> int:
    """The power of two that brings data of this size into range."""
    return -int(log2_size) if RANGE < abs(log2_size) < math.inf else 0


def scaled_load(b: Vector, exponents: Any) -> Vector:
    """``b * 2**exponents``. A limit that stands for none stays finite, with room for sums."""
    return np.clip(np.ldexp(b, exponents), -1e300, 1e300)


def log2(size: float) -> float:
    return math.log2(size) if size else -math.inf


@dataclass(frozen=True)
class System:
    """The part of a problem that stays the same from one solve to the next."""

    A: Operator
    #: For an AVE with a diagonal B: the slopes (-B, B) of its term below and above zero.
    slopes: tuple[Vector, Vector] | None = None
    #: For any other AVE.
    B: Operator | None = None
    #: The caller's matrices were multiplied by 2**exponent.
    exponent: int = 0
    #: For a program's optimality conditions: which variables are the multipliers.
    multipliers: NDArray[np.bool_] | None = None
    #: Whether a program's loads and limits set its units, and not its diagonal.
    balanced: bool = False
    #: If its variables were scaled: the caller's are these times 2**columns.
    columns: NDArray[np.intc] | None = None
    #: What functions marked with `finding` have found.
    findings: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def boxed(self) -> bool:
        return self.slopes is None and self.B is None

    @property
    def stored(self) -> bool:
        return isinstance(self.A, StoredOperator) and (
            self.B is None or isinstance(self.B, StoredOperator)
        )

    @property
    def local_entries(self) -> list[StoredOperator]:
        """This process's blocks of A and B; none unless both are at hand."""
        blocks = [part.local_block for part in (self.A, self.B) if part is not None]
        return [] if None in blocks else [block for block in blocks if block is not None]

    def absolute_product(self, x: Vector) -> Vector:
        """(|A| + |B|) |x|, or an estimate."""
        terms = self.A.absolute_product(x)
        if self.B is not None:
            terms += self.B.absolute_product(x)
        elif self.slopes is not None:
            terms += abs(self.slopes[1] * x)
        return terms

    def has_a_falling_diagonal(self) -> bool:
        """Whether the diagonal alone shows that the problem is not monotone."""
        diagonal, ranks = self.A.diagonal, self.A.ranks
        if diagonal is None or self.B is not None:
            return False
        room = 0.0 if self.slopes is None else abs(self.slopes[1])
        not_rising = ranks.any(bool((diagonal < room).any()))
        return not_rising and (self.boxed or ranks.any(bool((diagonal > -room).any())))

    def softest_diagonal(self) -> Vector:
        """The diagonal of the Jacobian on whichever side of zero it is nearer to changing sign."""
        diagonal = self.A.diagonal
        assert diagonal is not None
        if self.slopes is None:
            return diagonal
        return diagonal - np.copysign(abs(self.slopes[1]), diagonal)


def finding(find: Callable[[Owner], Found]) -> Callable[[Owner], Found]:
    """Keep a pure function's value with its system or problem, so that all who ask share it."""

    @wraps(find)
    def found(owner: Owner) -> Found:
        if find not in owner.findings:
            owner.findings[find] = find(owner)
        return owner.findings[find]

    return found


@finding
def row_sizes(system: System) -> Vector:
    """The largest entry of each row of A and B, or an estimate."""
    sizes = system.A.row_sizes()
    if system.slopes is not None:
        return np.maximum(sizes, abs(system.slopes[1]))
    return sizes if system.B is None else np.maximum(sizes, system.B.row_sizes())


@finding
def row_scale(system: System) -> Vector:
    """What each row is divided by, to have the units of x."""
    if system.boxed or not system.local_entries:
        return system.A.row_scale
    sizes = row_sizes(system)
    return np.where(sizes > 0, sizes, system.A.magnitude or 1.0)


@dataclass(frozen=True)
class Jacobian:
    """``A + diag(shift) + B diag(signs)``, in the rows and columns that are `free`."""

    system: System
    shift: Vector | None = None
    signs: Vector | None = None
    free: NDArray[np.bool_] | None = None

    def matvec(self, v: Vector) -> Vector:
        """The product with a vector that is zero where not free."""
        out = self.system.A.matvec(v)
        if self.shift is not None:
            out += self.shift * v
        if self.system.B is not None:
            assert self.signs is not None
            out += self.system.B.matvec(self.signs * v)
        return out if self.free is None else out * self.free

    def assembled(self) -> sparse.csr_array:
        """All its rows and columns, for a system that is stored in sparse form."""
        A, *B = self.system.local_entries
        matrix = A.matrix
        if self.shift is not None:
            matrix = matrix + sparse.diags_array(self.shift, format="csr")
        if B:
            matrix = matrix + B[0].matrix @ sparse.diags_array(self.signs, format="csr")
        return matrix

    def as_array(self, dtype: Any) -> Vector:
        """A new array of its free rows and columns, for a stored system."""
        (A, *B), free = self.system.local_entries, self.free
        if free is None:
            matrix = A.as_array().astype(dtype)
        else:
            matrix = A.as_array()[np.ix_(free, free)].astype(dtype, copy=False)
        if self.shift is not None:
            matrix.ravel()[:: len(matrix) + 1] += self.shift if free is None else self.shift[free]
        if B and self.signs is not None:
            matrix += B[0].as_array() * self.signs
        return matrix

    def regularised(self, amounts: Vector) -> Jacobian:
        """Moved away from singularity: each diagonal entry goes that much further from zero."""
        diagonal = self.system.A.diagonal
        extra = amounts if diagonal is None else np.where(diagonal < 0, -amounts, amounts)
        shift = extra if self.shift is None else self.shift + extra
        return Jacobian(self.system, shift, self.signs, self.free)

    def fingerprint(self) -> int:
        parts = (self.shift, self.signs, self.free)
        code = hash(tuple(None if part is None else part.tobytes() for part in parts))
        ranks = self.system.A.ranks
        return code if ranks.count == 1 else int(ranks.sum(code % 2**36))  # The sum is exact.


class Problem(ABC):
    """One right-hand side of a `System`. The caller's x is this problem's times 2**exponent."""

    boxed: bool
    #: Whether it is known that no variable can change sign, or reach or leave a bound.
    linear = False
    origin: Vector

    def __init__(
        self, system: System, b: Vector, lo: Vector, hi: Vector, pool: ThreadPool, exponent: int = 0
    ) -> None:
        self.system, self.A, self.ranks = system, system.A, system.A.ranks
        self.b, self.lo, self.hi, self.pool, self.exponent = b, lo, hi, pool, exponent
        self.n = len(b)
        self.findings: dict[Any, Any] = {}
        self.term = kernels.Term(self.boxed, lo, hi, self.A.weight)

    def total(self, kernel: Callable[..., float], *args: Any) -> float:
        """A kernel's sum over all rows."""
        if len(ranges := self.A.ranges) == 1:
            return self.ranks.sum(kernel(0, self.n, *args))
        return self.ranks.sum(self.pool.sum(kernel, ranges, *args))

    def each(self, kernel: Callable[..., None], *args: Any) -> Vector:
        """A new vector, filled by a kernel that takes it last."""
        out = np.empty(self.n)
        self.pool.map(kernel, self.A.ranges, *args, out)
        return out

    def dot(self, u: Vector, v: Vector) -> float:
        return self.total(dot, u, v)

    def largest(self, v: Vector) -> float:
        size = largest(v)
        return self.ranks.max(size if size == size else math.inf)

    def norm(self, v: Vector) -> float:
        if 1e-250 < (squares := self.dot(v, v)) < math.inf:
            return math.sqrt(squares)
        if not 0 < (size := self.largest(v)) < math.inf:
            return size
        v = v / size
        return size * math.sqrt(self.dot(v, v))

    def rows_at(self, x: Vector) -> Rows:
        return self.A.rows_at(x)

    def violations(self, x: Vector, F: Vector) -> Vector:
        return self.each(kernels.violations, self.term, x, F)

    def evaluate(self, x: Vector) -> tuple[Vector, float]:
        """F(x) and the norm of the residual, which is infinite if anything is not finite."""
        F = np.empty(self.n)
        squares = self.total(kernels.evaluate, self.rows_at(x), self.term, self.b, x, F)
        if 1e-250 < squares < math.inf:
            return F, math.sqrt(squares)
        return F, self.norm(self.violations(x, F)) if squares == squares else math.inf

    @cached_property
    def at_origin(self) -> tuple[Vector, float]:
        """`evaluate` at the point of the box that is nearest to zero."""
        if self.boxed and self.largest(self.origin):
            return self.evaluate(self.origin)
        F = -self.b
        return F, self.norm(self.violations(self.origin, F) if self.boxed else F)

    @cached_property
    def reference(self) -> float:
        """The denominator of the relative residual: 1 in the caller's units, if it is zero."""
        return self.at_origin[1] or math.ldexp(1.0, self.system.exponent)

    def row_scaled(self, residual: Vector) -> float:
        """The relative size of a residual vector once each row is divided by its largest entry."""
        return self.norm(residual / row_scale(self.system)) / self._row_scaled_reference

    @cached_property
    def _row_scaled_reference(self) -> float:
        load = self.violations(self.origin, self.at_origin[0])
        return self.norm(load / row_scale(self.system)) or 1.0

    def held(self, x: Vector, F: Vector) -> NDArray[np.bool_]:
        """The variables that are fixed, or lie on a bound exactly and press on it."""
        if not self.boxed:
            return np.zeros(self.n, bool)
        return ((x <= self.lo) & (F > 0)) | ((x >= self.hi) & (F < 0)) | (self.lo == self.hi)

    @cached_property
    def bounded(self) -> NDArray[np.bool_]:
        """For an LCP: the variables that have a bound, and are not fixed."""
        return (self.lo < self.hi) & (np.isfinite(self.lo) | np.isfinite(self.hi))

    def rounding_at_origin(self, tol: float) -> Vector | float:
        """The error in each row's load that comes of bounds which keep x from zero."""
        if not (self.boxed and self.largest(self.origin)):
            return 0.0
        return min(ROUNDING, tol) * self.system.absolute_product(self.origin)

    def rounding_floor(self, x: Vector, F: Vector) -> Vector:
        """For each row, the residual that a backward stable solve can leave at x."""
        floor = ROUNDING * (self.term_sizes(x) + row_scale(self.system) * self.largest(x))
        return floor * (~self.held(x, F) | (abs(F) <= floor))

    def rounding_error(self, x: Vector, F: Vector) -> Vector:
        """How far rounding can move each entry of the residual at x."""
        error = self.A.eps * self.term_sizes(x)
        return abs(self.violations(x, F + error) - self.violations(x, F - error)) / 2 + EPS * abs(
            self.violations(x, F)
        )

    def term_sizes(self, x: Vector) -> Vector:
        """For each row, the summed sizes of its terms."""
        terms = self.system.absolute_product(x)
        terms += abs(self.b)
        return terms

    def advance(self, x: Vector, t: float, d: Vector) -> Vector:
        """x + t d, projected onto the bounds."""
        return self.each(kernels.advance, self.term, x, t, d)

    def energy_change(self, x: Vector, Fx: Vector, y: Vector, Fy: Vector) -> float:
        """E(y) - E(x), for the energy whose gradient is F if the matrix is symmetric."""
        return self.total(kernels.energy_change, self.term, x, Fx, y, Fy)

    def internal(self, x: Vector) -> Vector:
        """A new array with the caller's x in this problem's units, within the bounds."""
        return self.project(np.ldexp(x, -self.exponent) if self.exponent else x.copy())

    def external(self, x: Vector) -> Vector:
        """x in the caller's units; the same array if they are the same."""
        return np.ldexp(x, self.exponent) if self.exponent else x

    def report(self, x: Vector, F: Vector) -> tuple[float, Vector]:
        """The result's `fun` and `jac`, in the caller's units. `jac` may overwrite F."""
        energy = (self.dot(x, F) - self.dot(x, self.b)) / 2
        power = self.exponent - self.system.exponent + (0 if self.boxed else 1)
        fun = float(np.ldexp(energy, power + self.exponent))
        if abs(power) == 1:
            F *= 2.0**power
        return fun, np.ldexp(F, power, out=F) if abs(power) > 1 else F

    @abstractmethod
    def project(self, x: Vector) -> Vector:
        """The nearest point within the bounds; perhaps x itself."""

    @abstractmethod
    def like(self, system: System, b: Vector, lo: Vector, hi: Vector) -> Problem:
        """A problem of the same kind, solved by the same threads."""

    # Newton's method sees either problem as a continuous, piecewise linear equation N(z) = 0,
    # with x = project(z).

    @abstractmethod
    def lift(self, x: Vector, F: Vector) -> Vector:
        """A z that stands for x."""

    @abstractmethod
    def normal_map(self, z: Vector, x: Vector, F: Vector) -> Vector:
        """N(z)."""

    @abstractmethod
    def jacobian(self, z: Vector) -> Jacobian:
        """The linear system of a Newton step from z."""

    @abstractmethod
    def complete_step(self, step: Vector, jacobian: Jacobian, N: Vector) -> Vector:
        """The change in z, from its free part."""
