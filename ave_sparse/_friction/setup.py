"""What the solves with one K and one H share: their units, their bodies and their factors.

Equal bounds fix an unknown. Any other finite bound becomes one more contact, with no friction,
and so does each constraint.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks.arrays import Mask, Vector
from .._engine.options import Options
from .._engine.setup import Reusable, SetupCache
from .._kernels.sizes import inherit
from .._operators import Operator
from .._operators.sparse_rows import narrowed
from .._qp.constraints import Constraints
from .law import BILATERAL, Law
from .problem import mean_by_contact, odd_factor
from .scaling import nearly_symmetric_part, stiffnesses, tilts


def _with_frictionless(
    H: sparse.csr_array, normals: sparse.csr_array, dim: int
) -> sparse.csr_array:
    """Append a contact for each of these rows, whose tangential rows are empty."""
    starts = np.append(H.indptr, H.nnz + normals.indptr[1:].repeat(dim))
    entries = np.append(H.data, normals.data), np.append(H.indices, normals.indices)
    return narrowed(sparse.csr_array((*entries, starts), (len(starts) - 1, H.shape[1])))


class Supported:
    """The set-up for one choice of the unknowns that are free, and that have bounds.

    A fixed unknown has the identity in K, and an empty column in G. The stops follow the caller's
    contacts in G and in the law.
    """

    #: Its `Forms`, which hold the factors.
    forms: Any = None

    def __init__(self, setup: ContactSetup, kinds: Mask) -> None:
        self.K, self.left, self.right, self.odd = setup.system, setup.left, setup.right, setup.odd
        self.multipliers, self.options = setup.multipliers, setup.options
        self.reusable = setup.reusable
        self.kinds = kinds
        self.free = kinds[0]
        self.lower, self.upper = map(np.flatnonzero, kinds[1:])
        #: Whether K may be near to a semidefinite matrix, in the unknowns that are `moving`.
        self.nearly_definite = setup.coupled is not None and not self.multipliers.any()
        self.moving = self.free if setup.coupled is None else self.free & setup.coupled
        ranks = self.K.ranks
        bounded = ranks.offset(self.K.n) + np.append(self.lower, self.upper)
        signs = np.repeat([1.0, -1.0], [len(self.lower), len(self.upper)])
        shape = len(signs), setup.G.shape[1]
        stops = sparse.csr_array((signs, bounded, np.arange(len(signs) + 1)), shape)
        #: This process's rows of G.
        self.rows = rows = _with_frictionless(setup.G, stops, setup.law.dim)
        rows.data *= ranks.lookup(self.K.n, rows.indices).fetch(self.free)
        rows.eliminate_zeros()
        self.G, self.reach = setup.operator(rows), setup.operator(abs(rows))
        self.law = setup.law._replace(mu=np.append(setup.law.mu, np.zeros(len(signs))))

    def stiffness(self) -> sparse.csr_array:
        """Assemble K in own units."""
        left, right = (sparse.diags_array(side * self.free) for side in (self.left, self.right))
        return sparse.csr_array(left @ self.K.matrix @ right + sparse.diags_array(1.0 * ~self.free))

    def _last_in_body(self) -> np.ndarray:
        """Let each unknown inherit the last index that it depends on, which needs no copy of K."""
        last = np.arange(self.K.n, dtype=float)
        zeros = np.zeros(self.K.n)  # No entry counts as weak, or as dust.
        inherit(self.K.local_block.rows, zeros, zeros, self.moving.view(np.int8), last)
        return last.astype(int)

    @cached_property
    def body(self) -> np.ndarray:
        """The number of each unknown's body: the unknowns that depend on each other through K."""
        if not (self.nearly_definite or self.K.symmetric):
            return connected_components(self.stiffness(), connection="strong")[1]
        last = self._last_in_body()
        return np.cumsum(last == np.arange(self.K.n))[last] - 1

    def part_numbers(self, closed: Mask) -> tuple[np.ndarray, np.ndarray]:
        """Number the groups of bodies that these contacts join, for each unknown and contact."""
        G, dim = self.rows, self.law.dim
        # The graph has a node for each contact, and then one for each body.
        body = len(closed) + self.body
        nodes = body.max(initial=len(closed)) + 1
        starts = np.pad(G.indptr[::dim], (0, nodes - len(closed)), mode="edge")
        joins = 1.0 * closed.repeat(np.diff(G.indptr[::dim]))
        graph = sparse.csr_array((joins, body[G.indices], starts), (nodes, nodes))
        graph.eliminate_zeros()
        part = connected_components(graph, directed=False)[1]
        return part[body], part[: len(closed)]


class ContactSetup(SetupCache):
    """The matrices and their units, which no load and no bound changes. The `system` is K.

    In own units, K is diag(left) K diag(right), and H is G.
    """

    supporting = Supported

    def __init__(
        self,
        K: Operator,
        H: sparse.csr_array,
        law: Law,
        rows: Constraints,
        options: Options,
        reusable: Reusable | None = None,
    ) -> None:
        super().__init__(K, options, reusable)
        self.rows = rows
        #: The caller's contacts have so many rows of H. The constraints follow them.
        self.own_rows = H.shape[0]
        self.law = law._replace(mu=np.append(law.mu, BILATERAL * rows.equal))
        H = _with_frictionless(H, rows.G, law.dim)
        self.H = self.operator(H)
        root = self._find_units(K)
        self.G = H.copy()
        self.G.data /= K.ranks.lookup(K.n, H.indices).fetch(root)
        self.weight = np.sqrt(mean_by_contact(self.G.power(2).sum(axis=1), law.dim))
        self.G.data /= self.weight.repeat(np.diff(self.G.indptr))
        self._supported: Supported | None = None

    def operator(self, rows: sparse.csr_array) -> Any:
        """Return what multiplies by a matrix, of which these are this process's rows."""
        return rows

    def _find_units(self, K: Any) -> Vector:
        """Set the units of K's rows and columns, and return the roots of the stiffnesses."""
        stiffness = stiffnesses(K)
        #: The unknowns that are forces and not motions, such as pressures.
        self.multipliers = stiffness != K.diagonal
        if self.multipliers.any():
            self.multipliers &= K.row_sizes() > 0
        self.odd = odd_factor(stiffness)
        root = np.sqrt(stiffness / self.odd)
        self.coupled = nearly_symmetric_part(K)
        touched = np.bincount(self.H.indices, minlength=K.n) > 0
        tilt = tilts(K, stiffness, touched) if self.coupled is None else 1.0
        self.left = tilt / root / self.odd
        self.right = 1 / root / tilt
        return root

    def supported(self, lb: Vector, ub: Vector) -> Supported:
        """Apply these bounds. What was made for the last is kept, if the same unknowns had them."""
        free = lb < ub
        kinds = np.array([free, free & (lb > -np.inf), free & (ub < np.inf)])
        if self._supported is None or not np.array_equal(kinds, self._supported.kinds):
            self._supported = None  # Its memory is needed.
            self._supported = self.supporting(self, kinds)
        return self._supported
