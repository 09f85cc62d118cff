import numpy as np
from numpy.typing import NDArray

_Vector = NDArray[np.float64]

def settle(M: _Vector, b: _Vector, lo: _Vector, hi: _Vector, x: _Vector) -> bool: ...
def solve_plainly(
    M: _Vector,
    q: _Vector,
    lo: _Vector,
    hi: _Vector,
    out: _Vector,
    mask: NDArray[np.intp],
    spread: float,
) -> tuple[float, float, float] | None: ...
