"""What every method may ask of a matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Mask, Vector
from .._kernels.rows import Rows
from .._kernels.scaling import is_symmetric, raise_to_peaks
from .._kernels.sizes import absolute_product
from .._system.parallel import ALONE, ThreadPool, split

Pairs = NDArray[np.int64]
Exponents = NDArray[np.intc]

# Assembly leaves mirrored entries unequal in their last digits.
SYMMETRY_TOLERANCE = 1e-11


class Survey(NamedTuple):
    """What one pass over a stored matrix learns of it."""

    least: float  # the least of the nonzero rows' largest magnitudes
    greatest: float  # the largest magnitude
    below: int  # bands below the diagonal
    above: int
    dominance: float  # the most by which a row's largest magnitude exceeds its diagonal's


def square_size(shape: Any, name: str) -> int:
    with suppress(TypeError, ValueError, AttributeError):
        rows, columns = (size.__index__() for size in shape)
        if rows == columns >= 0:
            return int(rows)
    raise ValueError(f"{name} must be a square matrix, but its shape is {shape!r}")


class Operator(ABC):
    """A square matrix, or this process's `n` rows of one."""

    ranks = ALONE
    #: The rounding unit of its products.
    eps = float(np.finfo(float).eps)

    def __init__(self, n: int, name: str, diagonal: Vector | None) -> None:
        self.n, self.name, self.diagonal = n, name, diagonal
        self.ranges = split(0, n)
        self.products = 0

    @abstractmethod
    def multiply(self, x: Vector) -> Vector:
        """Return A x in a new array, not counted in `products`."""

    @property
    @abstractmethod
    def magnitude(self) -> float:
        """The largest magnitude of an entry, or an estimate of the norm."""

    @property
    @abstractmethod
    def symmetric(self) -> bool: ...

    @abstractmethod
    def row_sizes(self) -> Vector:
        """Return each row's largest magnitude, or an estimate."""

    @abstractmethod
    def absolute_product(self, size: Vector) -> Vector:
        """Return |A| |size|, or an estimate. A product's rounding error is proportional to it."""

    def rescaled(self, rows: Exponents, columns: Exponents) -> Operator:
        """Return the matrix with each row and each column times 2 to its own power."""
        raise NotImplementedError(f"{type(self).__name__} is never a caller's matrix")

    @property
    def local_block(self) -> StoredOperator | None:
        """The entries that couple this process's own variables, if they are at hand."""
        return None

    def peaks(self, rows: Vector, columns: Vector, diagonal: bool = True) -> Vector:
        """Return the largest entry of each row once the columns are scaled, and the converse."""
        peaks = np.zeros((2, self.n))
        assert self.local_block is not None
        raise_to_peaks(self.local_block.rows, rows, columns, peaks[0], peaks[1], diagonal)
        return peaks

    def remote_maxima(self, sizes: Vector, scale: Vector) -> Vector:
        """Return the greatest size that each row inherits from other processes' variables."""
        return np.zeros(self.n)

    def matvec(self, x: Vector, pool: ThreadPool | None = None) -> Vector:
        """Return A x in a new array, and count it in `products`."""
        self.products += 1
        return self.multiply(x)

    def rows_at(self, x: Vector) -> Rows:
        """Return what a kernel reads A x from. It counts as a product."""
        return Rows.of_product(self.matvec(x))

    @cached_property
    def weight(self) -> Vector:
        """The d of the natural residual: |diagonal|, with `magnitude` in place of zeros."""
        if self.diagonal is None:
            return np.full(self.n, self.magnitude or 1.0)
        if self.diagonal.min(initial=1.0) > 0:
            return self.diagonal
        return np.where(self.diagonal == 0, self.magnitude or 1.0, abs(self.diagonal))

    @cached_property
    def row_scale(self) -> Vector:
        """`row_sizes`, with `magnitude` in place of zeros."""
        sizes = self.row_sizes()
        return sizes if sizes.all() else np.where(sizes == 0, self.magnitude or 1.0, sizes)

    @property
    def row_spread(self) -> float:
        """The ratio of the greatest `row_scale` to the least."""
        scale, ranks = self.row_scale, self.ranks
        return ranks.max(scale.max(initial=0.0)) / ranks.min(scale.min(initial=np.inf))


class StoredOperator(Operator):
    """A matrix whose entries are at hand."""

    diagonal: Vector
    matrix: Any

    def __init__(self, name: str, diagonal: Vector, rows: Rows, survey: Survey) -> None:
        super().__init__(len(diagonal), name, diagonal)
        self.rows, self.survey = rows, survey

    @property
    def magnitude(self) -> float:
        return self.survey.greatest

    @property
    def row_spread(self) -> float:
        return self.survey.greatest / self.survey.least

    @property
    def local_block(self) -> StoredOperator:
        return self

    def absolute_product(self, size: Vector) -> Vector:
        out = np.empty(self.n)
        absolute_product(0, self.n, self.rows, size, out)
        return out

    def symmetric_without(self, ignored: Mask) -> bool:
        """Return whether the matrix is symmetric outside these rows and columns."""
        return is_symmetric(self.rows, self.weight, SYMMETRY_TOLERANCE, ignored.view(np.int8))

    @cached_property
    def symmetric(self) -> bool:
        return self.symmetric_without(np.zeros(self.n, bool))

    @abstractmethod
    def couplings(self, pairs: Pairs | None) -> Vector:
        """Return (a_ij, a_ji) for each pair, or zeros if j is -1. None means consecutive pairs."""

    @abstractmethod
    def as_array(self) -> Vector:
        """Return the dense matrix, which the caller must not change."""

    @abstractmethod
    def scaled(self, exponent: int) -> StoredOperator:
        """Return the matrix times 2**exponent."""
