"""A finite element model, and the ways in which codes write one down."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._checks.arrays import Vector
from .._types import LCP, QP

NUMBERINGS = ("node", "component", "random")
#: How many of each make a metre.
UNITS = {"m": 1.0, "mm": 1000.0}
SUPPORTS = ("removed", "identity", "penalty", "bounds")
#: A support's spring, over the stiffness of its own unknown. It yields by less than a tolerance.
PENALTY = 1e10

#: The powers of length in the units of a displacement, a rotation and a pressure.
LENGTH, ANGLE, PRESSURE = 1, 0, -2


class Gaps(NamedTuple):
    """``C x >= g``, in units of length to this `power`."""

    C: sparse.csr_array
    g: Vector
    power: int = LENGTH


def _scaled(A: sparse.csr_array, rows: Vector, columns: Vector) -> sparse.csr_array:
    """Scale the rows and the columns, keeping the stored zeros, which a product would drop."""
    factors = rows.repeat(np.diff(A.indptr)) * columns[A.indices]
    return sparse.csr_array((factors * A.data, A.indices, A.indptr), A.shape)


def _canonical(A: sparse.csr_array) -> sparse.csr_array:
    """Sort the indices, and store them in 32 bits if they fit."""
    A = A.sorted_indices()
    if A.nnz < 2**31:
        A.indices, A.indptr = sparse.safely_cast_index_arrays(A, np.int32)
    return A


@dataclass
class Model:
    """The energy ``x'K x / 2 + q'x`` in metres and newtons, with either bounds or `gaps`.

    Unknowns are numbered node by node.
    """

    K: sparse.csr_array
    q: Vector
    #: The unknowns that supports hold at zero.
    held: np.ndarray
    #: For each of a node's unknowns, the power of length in its unit.
    powers: list[int]
    lb: Vector | float = -np.inf
    ub: Vector | float = np.inf
    gaps: Gaps | None = None
    #: The rigid-body modes.
    modes: Vector | None = None
    #: Which of its node's each unknown is. By default every node has them all.
    component: np.ndarray | None = None

    def written(
        self, rng: np.random.Generator, numbering: str, units: str, supports: str
    ) -> LCP | QP:
        """Write the model down in these ways, which `draw` describes."""
        metre = UNITS[units]
        held = self.held
        order = np.arange(len(held))
        component = order % len(self.powers) if self.component is None else self.component
        unit = metre ** np.array(self.powers)[component]
        K = _scaled(self.K, metre / unit, 1 / unit)
        q = np.where(held, 0.0, metre / unit * self.q)
        supported = 0.0 if supports == "bounds" else np.inf
        lb = np.where(held, 0.0 - supported, unit * self.lb)
        ub = np.where(held, supported, unit * self.ub)
        if supports == "identity":
            free = np.where(held, 0.0, 1.0)
            K = _scaled(K, free, free) + sparse.diags_array(1 - free)
        elif supports == "penalty":
            K.setdiag(K.diagonal() * np.where(held, PENALTY, 1.0))
        if numbering == "component":
            order = np.argsort(component, kind="stable")
        elif numbering == "random":
            order = rng.permutation(order)
        if supports == "removed":
            order = order[~held[order]]
        K = _canonical(K[order][:, order])
        modes = None if self.modes is None else (unit[:, None] * self.modes)[order]
        if self.gaps is None:
            return LCP(K, q[order], lb[order], ub[order], modes)
        C, g, power = self.gaps
        C = _scaled(C, np.full(len(g), metre**power), ~held / unit)[:, order]
        C.eliminate_zeros()
        return QP(K, q[order], _canonical(C), metre**power * g, modes)
