import numpy as np
from numpy.typing import NDArray

_Vector = NDArray[np.float64]

def longest_step(s: _Vector, y: _Vector, ds: _Vector, dy: _Vector) -> float: ...
def recentred(
    s: _Vector,
    y: _Vector,
    ds: _Vector,
    dy: _Vector,
    t: float,
    low: float,
    high: float,
    change: _Vector,
) -> _Vector: ...

class BoundPairs:
    def __init__(
        self, at: NDArray[np.intp], side: _Vector, s: _Vector, y: _Vector, gap: _Vector
    ) -> None: ...
    def load(self, change: _Vector, imbalance: _Vector) -> _Vector: ...
    def follow(self, change: _Vector, dx: _Vector) -> tuple[_Vector, _Vector]: ...
