"""What the solves with one K and one H share: their units, their bodies and their factors.

Equal bounds fix an unknown. Any other finite bound becomes one more contact, with no friction.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._checks.arrays import Mask, Vector
from .._engine.options import Options
from .._engine.setup import SetupCache
from .._kernels.sizes import inherit
from .._operators import SparseOperator
from .law import Law
from .problem import mean_by_contact, odd_factor
from .scaling import stiffnesses, tilts


class ContactSetup(SetupCache):
    """The matrices and their units, which no load and no bound changes. The `system` is K.

    In own units, K is diag(left) K diag(right), and H is G.
    """

    def __init__(self, K: SparseOperator, H: sparse.csr_array, law: Law, options: Options) -> None:
        super().__init__(K, options)
        self.H, self.law = H, law
        self.Ht = H.T.tocsr()
        stiffness = stiffnesses(K)
        #: The unknowns that are forces and not motions, such as pressures.
        self.multipliers = stiffness != K.diagonal
        if self.multipliers.any():
            self.multipliers &= K.row_sizes() > 0
        self.odd = odd_factor(stiffness)
        root = np.sqrt(stiffness / self.odd)
        tilt = tilts(K, stiffness, np.diff(self.Ht.indptr) > 0)
        self.left = tilt / root / self.odd
        self.right = 1 / root / tilt
        self.G = H.copy()
        self.G.data /= root[self.G.indices]
        self.weight = np.sqrt(mean_by_contact(self.G.power(2).sum(axis=1), law.dim))
        self.G.data /= self.weight.repeat(np.diff(self.G.indptr))
        self._supported: Supported | None = None

    def supported(self, lb: Vector, ub: Vector) -> Supported:
        """Apply these bounds. What was made for the last is kept, if the same unknowns had them."""
        free = lb < ub
        kinds = np.array([free, free & (lb > -np.inf), free & (ub < np.inf)])
        if self._supported is None or not np.array_equal(kinds, self._supported.kinds):
            self._supported = None  # Its memory is needed.
            self._supported = Supported(self, kinds)
        return self._supported


class Supported:
    """The set-up for one choice of the unknowns that are free, and that have bounds.

    A fixed unknown has the identity in K, and an empty column in G. The stops follow the caller's
    contacts in G and in the law.
    """

    #: The compliance with its factors, once `bodies_of` has made it.
    bodies: Any = None

    def __init__(self, setup: ContactSetup, kinds: Mask) -> None:
        self.K, self.left, self.right = setup.system, setup.left, setup.right
        self.multipliers, self.analyses = setup.multipliers, setup.reusable.analyses
        self.kinds = kinds
        self.free = kinds[0]
        self.lower, self.upper = map(np.flatnonzero, kinds[1:])
        self.may_be_semidefinite = self.K.symmetric and not self.multipliers.any()
        mu, dim = setup.law
        signs = np.repeat([1.0, -1.0], [len(self.lower), len(self.upper)])
        places = dim * np.arange(len(signs)), np.append(self.lower, self.upper)
        stops = sparse.csr_array((signs, places), shape=(dim * len(signs), self.K.n))
        self.G = sparse.vstack([setup.G, stops], format="csr")
        self.G.data *= self.free[self.G.indices]
        self.G.eliminate_zeros()
        self.law = Law(np.append(mu, np.zeros(len(signs))), dim)

    def stiffness(self) -> sparse.csr_array:
        """Assemble K in own units."""
        left, right = (sparse.diags_array(side * self.free) for side in (self.left, self.right))
        return sparse.csr_array(left @ self.K.matrix @ right + sparse.diags_array(1.0 * ~self.free))

    @cached_property
    def body(self) -> np.ndarray:
        """The number of each unknown's body: the unknowns that depend on each other through K."""
        K = self.K
        if not K.symmetric:
            return connected_components(self.stiffness(), connection="strong")[1]
        # Each unknown inherits the last index in its body, which needs no copy of K.
        last = np.arange(K.n, dtype=float)
        zeros = np.zeros(K.n)  # No entry counts as weak, or as dust.
        inherit(K.rows, zeros, zeros, self.free.view(np.int8), last)
        return np.cumsum(last == np.arange(K.n))[last.astype(int)]
