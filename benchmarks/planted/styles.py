"""The many ways in which different programs would write down the same model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from .model import Model
from .truth import UNJUDGED

# Ways to prescribe a displacement. "cleared" has the identity's column as well as its row.
SYMMETRIC_SUPPORTS = ("eliminated", "equal bounds", "cleared", "penalty")
SUPPORTS = (*SYMMETRIC_SUPPORTS, "identity rows")
# What assembly leaves of terms that should cancel, as a share of the entries near them.
DUST = 1e-17


class Style(NamedTuple):
    """A caller's habits, and the motion that it prescribes."""

    tol: float
    #: Units are powers of two up to this exponent, so that changing them rounds nothing.
    reach: int
    #: Whether each field's equations have a unit of their own, and not that of its forces.
    row_units: bool
    #: Whether the equations of the fields that touch nothing are negated.
    negated: bool
    shuffled: bool
    dusty: bool
    supports: str
    #: A penalty's ratio to the other entries in its row.
    penalty: float
    #: How far the supports sink, and how far the whole body is moved.
    settlement: float
    offset: float

    @classmethod
    def drawn(cls, rng: Generator, supports: Sequence[str], symmetric: bool) -> Style:
        """Draw a style, which keeps a matrix symmetric if that is asked."""
        return cls(
            tol=float(rng.choice([1e-8, 1e-8, 1e-8, 1e-6, 1e-4])),
            reach=int(rng.choice([0, 10, 20, 40])),
            row_units=rng.random() < 0.3 and not symmetric,
            negated=rng.random() < 0.3 and not symmetric,
            shuffled=rng.random() < 0.3,
            dusty=rng.random() < 0.4,
            supports=str(rng.choice(supports)),
            penalty=float(rng.choice([1e8, 1e12, 1e20, 1e30])),
            settlement=float(rng.choice([0, 0, 0.1, 1, 30])),
            offset=float(rng.choice([0, 0, 0, 0, 1e2, 1e4, 1e6])),
        )

    def unit(self, rng: Generator, count: int | None = None) -> np.ndarray:
        """Draw one unit, or so many."""
        return 2.0 ** rng.integers(-self.reach, self.reach + 1, count)


def _dust(rng: Generator, model: Model) -> sparse.csr_array:
    """Symmetric noise in zero entries whose unknowns share a neighbour.

    There is none between two multipliers, since a program has no place for it.
    """
    n = len(model.load)
    magnitudes = abs(model.M)
    # Each entry (i, k) is followed by a random entry (k, j) of the row that it points to.
    rows, middles = magnitudes.nonzero()
    starts = magnitudes.indptr
    columns = magnitudes.indices[rng.integers(starts[middles], starts[middles + 1])]
    sizes = np.sqrt(magnitudes.max(axis=1).toarray().ravel())
    values = DUST * sizes[rows] * sizes[columns] * rng.uniform(-0.5, 0.5, len(rows))
    values[model.multiplier[rows] & model.multiplier[columns]] = 0
    noise = sparse.csr_array((values, (rows, columns)), shape=(n, n))
    noise = noise + noise.T
    return noise - noise.multiply(magnitudes > 0)


def _with_rows(M: sparse.csr_array, rows: np.ndarray, diagonal: np.ndarray) -> sparse.csr_array:
    """M, with nothing but the given diagonal in the chosen rows."""
    return sparse.diags_array(1.0 * ~rows) @ M + sparse.diags_array(rows * diagonal)


class Written:
    """A model in a style.

    `M`, `f`, `lb` and `ub` are in the model's units and numbering. The methods take them to the
    caller's, exactly, so that a truth that is found for them holds for what the solver is given.
    """

    def __init__(self, rng: Generator, model: Model, style: Style) -> None:
        self.model = model
        self.style = style
        self._choose_units(rng)
        self.M = model.M + _dust(rng, model) if style.dusty else model.M
        self.f = model.load
        self.lb = np.full(len(self.f), -np.inf)
        self.ub = np.full(len(self.f), np.inf)
        self._prescribe(style.settlement * model.settlement + style.offset * model.rigid)
        absent = model.supported & (style.supports == "eliminated")
        #: The model's number for each of the caller's unknowns.
        self.order = np.flatnonzero(~absent)
        if style.shuffled:
            rng.shuffle(self.order)
        #: The fields, without the unknowns that the caller has left out.
        self.labels = np.where(absent, UNJUDGED, model.field)

    def _choose_units(self, rng: Generator) -> None:
        field = self.model.field
        count = field.max() + 1
        #: The model's x is `columns` times the caller's. The caller's rows are `rows` times its.
        self.columns = self.style.unit(rng, count)[field]
        #: The caller's energy over the model's.
        self.energy = self.style.unit(rng)
        self.rows = self.energy * self.columns
        if self.style.row_units:
            self.rows = self.style.unit(rng, count)[field]
        if self.style.negated:
            touches = np.isin(field, field[self.model.contacts])
            self.rows = np.where(touches, self.rows, -self.rows)

    def _prescribe(self, motion: np.ndarray) -> None:
        held = self.model.supported
        values = held * motion
        if self.style.supports == "equal bounds":
            self.lb[held] = values[held]
            self.ub[held] = values[held]
            return
        if self.style.supports == "penalty":
            springs = held * self.style.penalty * abs(self.M).sum(axis=1)
            self.M = self.M + sparse.diags_array(springs)
            self.f = self.f + springs * values
            return
        if self.style.supports != "identity rows":
            self.f = self.f - self.M @ values
            self.M = self.M @ sparse.diags_array(1.0 * ~held)
        # This is 1 in the caller's units, however large the other entries are there.
        diagonal = 1 / (self.rows * self.columns)
        self.M = _with_rows(self.M, held, diagonal)
        self.f = np.where(held, diagonal * values, self.f)

    def equations(self) -> tuple[sparse.csr_array, np.ndarray]:
        """M and f, in which the rows of the supports say no more than the caller's do.

        Equal bounds become rows of the identity. So do rows that have only a diagonal, whose
        size would otherwise bring the caller's units into the pivoting.
        """
        if self.style.supports == "penalty":
            return self.M, self.f
        held = self.model.supported
        f = self.f.copy()
        if self.style.supports == "equal bounds":
            f[held] = self.lb[held]
        else:
            f[held] /= self.M.diagonal()[held]
        return _with_rows(self.M, held, np.ones(len(f))), f

    def matrix(self, M: sparse.sparray) -> sparse.csr_array:
        """A square matrix, as the caller has it."""
        return self.map(sparse.diags_array(self.rows) @ M)[self.order]

    def map(self, H: sparse.sparray) -> sparse.csr_array:
        """A matrix that acts on x, made to act on the caller's x."""
        return sparse.csr_array(H @ sparse.diags_array(self.columns))[:, self.order]

    def load(self, f: np.ndarray) -> np.ndarray:
        """A right-hand side, as the caller has it."""
        return (self.rows * f)[self.order]

    def point(self, x: np.ndarray) -> np.ndarray:
        """A start or a bound, as the caller has it."""
        return (x / self.columns)[self.order]

    def read_point(self, x: np.ndarray) -> np.ndarray:
        """The caller's x in the model's terms, with zeros for the unknowns that it left out."""
        return self._renumbered(x) * self.columns

    def read_load(self, f: np.ndarray) -> np.ndarray:
        """The caller's forces in the model's terms."""
        return self._renumbered(f) / self.rows

    def _renumbered(self, vector: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(self.f))
        whole[self.order] = vector
        return whole
