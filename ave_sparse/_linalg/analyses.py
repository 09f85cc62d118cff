"""The analyses of one pattern, which outlive the values of any one matrix."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from .._checks.arrays import Indices, Mask
from .._system.memory import TooLarge
from .resources import Check
from .supernodal import Analysis, TooWide


def narrow_indices(matrix: sparse.csr_array) -> tuple[Indices, Indices]:
    """Return `indptr` and `indices` in the 32 bits that a factorisation takes."""
    if matrix.nnz >= 2**30:  # The mirrored pattern must have 32-bit indices too.
        raise TooLarge("A matrix with 2**30 entries or more cannot be factorised.")
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False)


class _Record:
    """What is known of the pattern and the masks in `key`."""

    def __init__(self, *key: np.ndarray) -> None:
        self.key = key
        self.analysis: Analysis | None = None
        #: The ordering is known to meet a front wider than this.
        self.too_narrow = 0.0


class Analyses:
    """One with unknowns held to the end, and one without. Each is made again if it must be."""

    def __init__(self) -> None:
        self._records: dict[bool, _Record] = {}

    def __copy__(self) -> Analyses:
        other = Analyses()
        other._records = dict(self._records)
        return other

    def of(
        self,
        matrix: sparse.csr_array,
        negative: Mask | None,
        held: Mask | None,
        check: Check,
        widest: float = math.inf,
    ) -> Analysis:
        """Return the analysis. One not at hand raises `TooWide` at a front beyond `widest`."""
        masks = [
            np.zeros(matrix.shape[0], bool) if mask is None else mask for mask in (negative, held)
        ]
        key = (matrix.indptr, matrix.indices, *masks)
        record = self._records.get(held is None)
        if record is None or not all(map(np.array_equal, key, record.key)):
            record = self._records[held is None] = _Record(*key)
        if record.analysis is None:
            if widest <= record.too_narrow:
                raise TooWide
            try:
                record.analysis = Analysis(*narrow_indices(matrix), negative, held, check, widest)
            except TooWide:
                record.too_narrow = widest
                raise
        return record.analysis
