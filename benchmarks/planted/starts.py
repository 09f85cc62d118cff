"""Warm starts, which are so near the answer that a residual may not tell them from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .contacts import Body


class Start(NamedTuple):
    """How a solve begins: "cold", after a "load step", or with a "smooth error"."""

    name: str
    #: The share of the load that the step adds, or of the sag that the error is.
    distance: float

    @classmethod
    def drawn(cls, rng: Generator) -> Start:
        name = str(rng.choice(["cold", "load step", "smooth error"], p=[0.5, 0.25, 0.25]))
        return cls(name, float(rng.choice([0.5, 0.1, 1e-2, 1e-3, 1e-5, 1e-7])))

    def __str__(self) -> str:
        return self.name if self.name == "cold" else f"{self.name} of {self.distance:g}"

    def earlier_load(self, body: Body, f: np.ndarray) -> np.ndarray:
        """The caller's right-hand side before the step that leads to f."""
        return body.written.load(f - self.distance * body.weight)

    def point(self, body: Body, x: np.ndarray) -> np.ndarray | None:
        """The caller's x0, if it is the true x with a smooth error."""
        if self.name != "smooth error":
            return None
        return body.written.point(x - self.distance * body.sag)
