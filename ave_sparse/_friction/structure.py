"""What the solves with one K and one H share: their units, their bodies and their factors.

Equal bounds fix an unknown. Any other finite bound becomes one more contact, with no friction.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks.arrays import Vector
from .._kernels.sizes import inherit
from .._linalg.analyses import Analyses
from .._linalg.supernodal import Mask, Resources
from .._operators import SparseOperator
from .bodies import Bodies, Rigid, Stiffness, elastic, inverse_root
from .law import Law
from .problem import mean_by_contact, odd_factor
from .scaling import stiffnesses, tilts


class Structure:
    """The matrices and their units, which no load and no bound changes."""

    def __init__(self, K: SparseOperator, H: sparse.csr_array, law: Law) -> None:
        self.K, self.H, self.Ht, self.law = K, H, H.T.tocsr(), law
        stiffness = stiffnesses(K)
        #: The unknowns that are forces and not motions, such as pressures.
        self.multipliers = stiffness != K.diagonal
        if self.multipliers.any():
            self.multipliers &= K.row_sizes() > 0
        self.odd = odd_factor(stiffness)
        root = np.sqrt(stiffness / self.odd)
        tilt = tilts(K, stiffness, np.diff(self.Ht.indptr) > 0)
        self.left, self.right = tilt / root / self.odd, 1 / root / tilt
        G = H.copy()
        G.data /= root[G.indices]
        self.weight = np.sqrt(mean_by_contact(G.power(2).sum(axis=1), law.dim))
        G.data /= self.weight.repeat(np.diff(G.indptr))
        self.G, self.analyses = G, Analyses()
        self._supported: Supported | None = None

    def supported(self, lb: Vector, ub: Vector) -> Supported:
        """The last one, if the same unknowns have bounds."""
        free = lb < ub
        kinds = np.array([free, free & (lb > -np.inf), free & (ub < np.inf)])
        if self._supported is None or not np.array_equal(kinds, self._supported.kinds):
            self._supported = None
            self._supported = Supported(self, kinds)
        return self._supported


class Supported:
    """A structure with a choice of the unknowns that are free, and that have bounds."""

    def __init__(self, structure: Structure, kinds: Mask) -> None:
        self.kinds = kinds
        self.K, self.analyses = structure.K, structure.analyses
        free, (mu, dim), K = kinds[0], structure.law, structure.K
        self.lower, self.upper = map(np.flatnonzero, kinds[1:])
        signs = np.repeat([1.0, -1.0], [len(self.lower), len(self.upper)])
        entries = (signs, (dim * np.arange(len(signs)), np.append(self.lower, self.upper)))
        stops = sparse.csr_array(entries, shape=(dim * len(signs), K.n))
        G = sparse.vstack([structure.G, stops], format="csr")
        G.data *= free[G.indices]
        G.eliminate_zeros()
        self.G, self.law = G, Law(np.append(mu, np.zeros(len(signs))), dim)
        constrained = bool(structure.multipliers.any())
        self.stiffness = Stiffness(
            K.matrix, structure.left, structure.right, free, K.symmetric, constrained
        )
        self._bodies: Bodies | None = None

    @cached_property
    def body(self) -> np.ndarray:
        """A number that the unknowns share which depend on each other through K."""
        K, free = self.K, self.stiffness.free
        if not K.symmetric:
            return connected_components(self.stiffness.assembled(), connection="strong")[1]
        last = np.arange(K.n, dtype=float)  # This way needs no copy of K.
        zeros = np.zeros(K.n)  # No entry counts as weak, or as dust.
        inherit(K.rows, zeros, zeros, free.view(np.int8), last)
        return np.cumsum(last == np.arange(K.n))[last.astype(int)]

    def bodies(self, resources: Resources) -> Bodies:
        if self._bodies is None:
            root, dim = inverse_root(self.stiffness, self.body), self.law.dim
            if root is None:
                self._bodies = elastic(self.stiffness, self.G, dim, self.analyses, resources)
            else:
                self._bodies = Rigid(root, self.G, dim)
        return self._bodies
