"""What a thousand rows show of the kind of operator, at a cost that does not grow with n."""

from typing import NamedTuple

import numpy as np

from ..._checks.arrays import Mask, Places, Vector
from ..._operators import SparseOperator
from ..._thresholds import SAMPLE, SLIGHT
from ..problem import System, finding


class Sample(NamedTuple):
    rows: Places
    #: For each of their entries: its row's place in `rows`, its column and its value.
    which: Places
    columns: Places
    values: Vector

    def row_sums(self, values: Vector) -> Vector:
        return np.bincount(self.which, values, len(self.rows)).astype(float, copy=False)


@finding
def sample(system: System) -> Sample:
    A = system.A
    assert isinstance(A, SparseOperator)
    # Multiples of the golden ratio fall in step with no numbering.
    count = min(SAMPLE, A.n // 8 + 1, 100 * SAMPLE * A.n // (A.nnz + 1) + 50)
    rows = (np.arange(count) * 0.6180339887498949 % 1 * A.n).astype(np.intp)
    entries = A.matrix[rows].tocoo()
    return Sample(rows, entries.row, entries.col, entries.data)


@finding
def positive_share(system: System) -> float:
    """The share of a row's couplings, by size, that have the sign of its diagonal.

    It is 0 for a membrane, and up to 0.16 with anisotropy or elements of higher order. Solids and
    fourth-order operators have 0.2 to 0.4, and a Gram matrix may have anything up to 1.
    """
    A = system.A
    rows = sample(system)
    assert A.diagonal is not None
    row = rows.rows[rows.which]
    values = rows.values * np.sign(A.diagonal[row]) * (row != rows.columns)
    values /= np.sqrt(A.weight[rows.columns])
    sizes = rows.row_sums(abs(values))
    positive = rows.row_sums(np.maximum(values, 0))
    return float(np.mean(positive[sizes > 0] / sizes[sizes > 0])) if sizes.any() else 0.0


def is_stiff(system: System) -> bool:
    """Whether most rows annul a constant, so that sweeps alone would need many iterations."""
    return bool(annuls(system).mean() > 0.5)


def annuls(system: System, values: Vector | float = 1.0) -> Mask:
    """In which sampled rows the product all but cancels, for a vector given at their columns."""
    rows = sample(system)
    # A mass or a soft foundation beside the stiffness stays below this.
    return abs(rows.row_sums(rows.values * values)) <= 0.02 * system.A.weight[rows.rows]


def is_smooth(system: System, variables: Mask, rows: Mask) -> bool:
    """Whether a like change of these variables, in the caller's units, cancels in most `rows`."""
    at = sample(system)
    units = 0 if system.columns is None else system.columns[at.columns]
    terms = np.ldexp(at.values * variables[at.columns], -units)
    cancels = abs(at.row_sums(terms)) < SLIGHT * at.row_sums(abs(terms))
    among = rows[at.rows]
    return bool(2 * cancels[among].sum() > among.sum())
