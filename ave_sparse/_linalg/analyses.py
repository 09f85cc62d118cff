"""The analyses of patterns, which outlive the values of any one matrix."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks.arrays import Mask
from .resources import Check
from .supernodal import Analysis, TooWide


class _Record(NamedTuple):
    """What is known of the pattern and the signs in `key`."""

    key: tuple[Any, ...]
    analysis: Analysis | None = None
    #: The ordering is known to meet a front wider than this.
    too_narrow: float = 0.0


class Analyses(dict[str, _Record]):
    """The latest for each part of a matrix that is factorised. Each is made again if it must be."""

    def of(
        self,
        part: str,
        matrix: sparse.csr_array,
        check: Check,
        widest: float = math.inf,
        negative: Mask | None = None,
    ) -> Analysis:
        """Return the analysis. One not at hand raises `TooWide` at a front beyond `widest`."""
        negative = np.zeros(matrix.shape[0], bool) if negative is None else negative
        key = (matrix.indptr, negative, matrix.indices)
        record = self.get(part)
        if record and all(map(np.array_equal, key, record.key)):
            if record.analysis:
                return record.analysis
            if widest <= record.too_narrow:
                raise TooWide
        try:
            analysis = Analysis(matrix, negative, check, widest)
        except TooWide:
            # The indices are a third of a matrix that may be huge, and only time is at stake.
            self[part] = _Record(key[:2], too_narrow=widest)
            raise
        self[part] = _Record(key, analysis)
        return analysis
