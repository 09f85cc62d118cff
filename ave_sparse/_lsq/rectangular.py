"""The matrix of a least-squares problem, with its columns scaled to a length near 1."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._checks.arrays import Vector, largest, not_finite, real_array, require_finite, shaped_vector
from .._checks.csr import checked_csr
from .._lcp.problem.base import EPS
from .._operators import is_matrix_free

# An operator with at most this many entries is read, which costs less than iterating with it.
READABLE = 10**6
# An operator's columns are kept once read, up to this many entries: twice what a QR may take.
MOST_KEPT = 2 * 10**7
# A sparse matrix with this share of its entries is about as large as a dense one, and far slower.
FULL = 0.4
# Random products that tell the length of an operator's columns, to about a quarter.
PROBES = 8
# Chance alone sets the quartiles of those estimates 1.45 apart, and puts one in a million further
# than `SCATTER` from their median.
QUARTILES, SCATTER = 2.0, 8.0
# The transpose may be wrong by this much: room for single precision, but not for a slip.
ADJOINT_SLACK = 1e-4


def _shape(shape: Any) -> tuple[int, int]:
    try:
        rows, columns = (size.__index__() for size in shape)
    except (TypeError, ValueError, AttributeError):
        raise ValueError(f"A must be a matrix, but its shape is {shape!r}") from None
    return rows, columns


def _exponents(sizes: Vector) -> NDArray[np.intc]:
    """Those that bring each size between 0.7 and 1.4. A power of two scales without error."""
    return -np.frexp(sizes * 0.5**0.5)[1]


def _without_scatter(lengths: Vector) -> Vector:
    """Estimates that differ only by chance get one value, or scaling would spoil the condition."""
    if not lengths.any():
        return lengths
    low, middle, high = np.percentile(lengths[lengths > 0], [25, 50, 75])
    alike = (high < QUARTILES * low) & (lengths < SCATTER * middle) & (middle < SCATTER * lengths)
    return np.where(alike, middle, lengths)


class Rectangular:
    """Column j is the caller's times ``2**exponents[j]``."""

    shape: tuple[int, int]
    exponents: NDArray[np.intc]
    #: The length of each column, or an estimate.
    lengths: Vector
    #: The entries, if they are at hand.
    matrix: Vector | sparse.csr_array | None = None
    #: The precision of a product.
    eps = EPS
    products = 0

    def matvec(self, x: Vector) -> Vector:
        raise NotImplementedError

    def rmatvec(self, r: Vector) -> Vector:
        raise NotImplementedError

    def absolute_product(self, size: Vector) -> Vector:
        """|A| size, or an estimate."""
        raise NotImplementedError

    @cached_property
    def least(self) -> Vector:
        """The size of each column's least entry other than zero, or 1 if that is not known."""
        least = np.ones(self.shape[1])
        if self.matrix is not None:
            entries = sparse.coo_array(self.matrix)
            np.minimum.at(least, entries.col, np.where(entries.data, abs(entries.data), 1.0))
        return least

    def gradient_terms(self, r: Vector) -> Vector:
        """|A|' |r|, the summed sizes of the terms of A' r, or a bound."""
        return np.full(self.shape[1], np.linalg.norm(r))

    def columns(self, at: NDArray[np.intp]) -> Vector:
        """A new dense array."""
        raise NotImplementedError


class Entries(Rectangular):
    def __init__(self, matrix: Vector | sparse.csr_array) -> None:
        """`matrix` is finite, and is scaled in place."""
        self.shape, self.exponents = matrix.shape, np.zeros(matrix.shape[1], np.intc)
        self.matrix: Any = matrix
        self._scale(_exponents(self._peaks()))  # First by the peaks, so that no square overflows.
        lengths = np.sqrt((matrix * matrix).sum(axis=0))
        self._scale(exponents := _exponents(lengths))
        self.lengths = np.ldexp(lengths, exponents)
        self._transpose = matrix.T

    def _peaks(self) -> Vector:
        if isinstance(self.matrix, np.ndarray):
            return np.asarray(abs(self.matrix).max(axis=0, initial=0.0), float)
        peaks = np.zeros(self.shape[1])
        np.maximum.at(peaks, self.matrix.indices, abs(self.matrix.data))
        return peaks

    def _scale(self, exponents: NDArray[np.intc]) -> None:
        self.exponents += exponents
        if isinstance(self.matrix, np.ndarray):
            np.ldexp(self.matrix, exponents, out=self.matrix)
        else:
            np.ldexp(self.matrix.data, exponents[self.matrix.indices], out=self.matrix.data)

    def matvec(self, x: Vector) -> Vector:
        self.products += 1
        return self.matrix @ x

    def rmatvec(self, r: Vector) -> Vector:
        self.products += 1
        return self._transpose @ r

    @cached_property
    def _sizes(self) -> Any:
        return abs(self.matrix)

    def absolute_product(self, size: Vector) -> Vector:
        return self._sizes @ size

    def gradient_terms(self, r: Vector) -> Vector:
        return abs(r) @ self._sizes

    def columns(self, at: NDArray[np.intp]) -> Vector:
        part = self.matrix[:, at]
        return part if isinstance(part, np.ndarray) else part.toarray()


class Products(Rectangular):
    def __init__(self, source: Any) -> None:
        self.shape = m, n = _shape(getattr(source, "shape", None))
        for name in ("matvec", "rmatvec"):
            if not callable(getattr(source, name, None)):
                raise TypeError(f"A is taken for an operator, but has no {name}")
        self.source, self.exponents = source, np.zeros(n, np.intc)
        self._read: dict[int, Vector] = {}
        generator = np.random.default_rng(0)
        probes = generator.standard_normal((PROBES, m))
        try:
            images = np.array([self.rmatvec(probe) for probe in probes])
        except NotImplementedError as error:
            raise TypeError("A is taken for an operator, but has no rmatvec") from error
        # The mean size of a normal variable is 0.8 of its deviation, and needs no squares.
        lengths = abs(images).mean(axis=0) / 0.8
        self.exponents = _exponents(lengths := _without_scatter(lengths))
        self.lengths = np.ldexp(lengths, self.exponents)
        self._signs = generator.choice(np.array([-1.0, 1.0]), n)
        image = self.matvec(self._signs)
        mismatch = probes @ image - np.ldexp(images, self.exponents) @ self._signs
        if largest(mismatch) > ADJOINT_SLACK * n**0.5:
            raise ValueError("A.rmatvec is not the transpose of A.matvec")

    def _product(self, name: str, vector: Vector, size: int) -> Vector:
        self.products += 1
        value = getattr(self.source, name)(vector)
        if getattr(value, "dtype", None) == np.float32:
            self.eps = float(np.finfo(np.float32).eps)
        result = shaped_vector(value, size, f"A.{name}(x)").copy()
        if largest(vector) < 1e30:  # Beyond that, overflow is the iteration's fault.
            require_finite(result, f"A.{name}(x)")
        return result

    def matvec(self, x: Vector) -> Vector:
        return self._product("matvec", np.ldexp(x, self.exponents), self.shape[0])

    def rmatvec(self, r: Vector) -> Vector:
        return np.ldexp(self._product("rmatvec", r.copy(), self.shape[1]), self.exponents)

    def absolute_product(self, size: Vector) -> Vector:
        # Terms of one sign add up under the first product, and others under the second.
        return abs(self.matvec(size)) + abs(self.matvec(size * self._signs))

    def columns(self, at: NDArray[np.intp]) -> Vector:
        out = np.empty((self.shape[0], len(at)), order="F")
        if len(self._read) * self.shape[0] > MOST_KEPT:
            self._read.clear()
        for k, j in enumerate(at):
            if j not in self._read:
                self._read[j] = self.matvec(np.eye(1, self.shape[1], j)[0])
            out[:, k] = self._read[j]
        return out

    def entries(self) -> Vector:
        """The caller's matrix, read along its shorter side."""
        m, n = self.shape
        if n <= m:
            return np.ldexp(self.columns(np.arange(n)), -self.exponents)
        return np.array([self._product("rmatvec", row, n) for row in np.eye(m)]).reshape(m, n)


def as_rectangular(value: Any) -> Rectangular:
    """Check a caller's matrix, which is never changed."""
    if is_matrix_free(value):
        operator = Products(value)
        m, n = operator.shape
        return Entries(operator.entries()) if m * n <= READABLE else operator
    is_sparse = sparse.issparse(value)
    matrix: Any = value if is_sparse else real_array(value, "A")
    _shape(matrix.shape)
    matrix = checked_csr(matrix, "A") if is_sparse else matrix.copy()
    if not np.isfinite(matrix.data if is_sparse else matrix).all():
        entries = sparse.coo_array(matrix)
        k = np.argmin(np.isfinite(entries.data))
        raise not_finite("A", entries.data[k], f"row {entries.row[k]}, column {entries.col[k]}")
    nearly_full = is_sparse and matrix.nnz > FULL * math.prod(matrix.shape)
    return Entries(matrix.toarray() if nearly_full else matrix)
