"""The linearisation of an AVE or an LCP, for one choice of signs or of free variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks.arrays import Mask, Vector
from .system import System


@dataclass(frozen=True)
class Jacobian:
    """``A + diag(shift) + B diag(signs)``, in the rows and columns that are `free`."""

    system: System
    shift: Vector | None = None
    signs: Vector | None = None
    free: Mask | None = None

    def matvec(self, v: Vector) -> Vector:
        """The product with a vector that is zero where not free."""
        out = self.system.A.matvec(v)
        if self.shift is not None:
            out += self.shift * v
        if self.system.B is not None:
            assert self.signs is not None
            out += self.system.B.matvec(self.signs * v)
        return out if self.free is None else out * self.free

    def assembled(self) -> sparse.csr_array:
        """All its rows and columns, for a system that is stored in sparse form."""
        A, *B = self.system.local_entries
        matrix = A.matrix
        if self.shift is not None:
            matrix = matrix + sparse.diags_array(self.shift, format="csr")
        if B:
            matrix = matrix + B[0].matrix @ sparse.diags_array(self.signs, format="csr")
        return matrix

    def as_array(self, dtype: Any) -> Vector:
        """A new array of its free rows and columns, for a stored system."""
        A, *B = self.system.local_entries
        free = self.free
        if free is None:
            matrix = A.as_array().astype(dtype)
        else:
            matrix = A.as_array()[np.ix_(free, free)].astype(dtype, copy=False)
        if self.shift is not None:
            matrix.ravel()[:: len(matrix) + 1] += self.shift if free is None else self.shift[free]
        if B and self.signs is not None:
            matrix += B[0].as_array() * self.signs
        return matrix

    def regularised(self, amounts: Vector) -> Jacobian:
        """Moved away from singularity: each diagonal entry goes that much further from zero."""
        diagonal = self.system.A.diagonal
        extra = amounts if diagonal is None else np.where(diagonal < 0, -amounts, amounts)
        shift = extra if self.shift is None else self.shift + extra
        return Jacobian(self.system, shift, self.signs, self.free)

    def fingerprint(self) -> int:
        parts = (self.shift, self.signs, self.free)
        code = hash(tuple(None if part is None else part.tobytes() for part in parts))
        ranks = self.system.A.ranks
        return code if ranks.count == 1 else int(ranks.sum(code % 2**36))  # The sum is exact.
