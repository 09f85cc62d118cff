"""The records that the gallery returns."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

from scipy.optimize import Bounds

from .._checks.arrays import Vector


@dataclass(frozen=True, eq=False)
class AVE:
    """The equation ``A x - |x| = b``."""

    A: Any
    b: Vector
    #: The start that the problem's source prescribes, if any.
    x0: Vector | None = None
    #: A solution, where one is known.
    solution: Vector | None = None


@dataclass(frozen=True, eq=False)
class LCP:
    """``lb <= x <= ub``, complementary to ``M x + q``."""

    M: Any
    q: Vector
    lb: Vector
    ub: Vector
    #: For ``options['near_nullspace']``, where the problem needs it.
    near_nullspace: Vector | None = None
    #: A solution, where one is known.
    solution: Vector | None = None

    @property
    def bounds(self) -> Bounds:
        """The bounds, as `~ave_sparse.solve_lcp` takes them."""
        return Bounds(self.lb, self.ub)


def require_size(value: Any, name: str, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
