import numpy as np
from numpy.typing import NDArray

from .rows import Rows

_Vector = NDArray[np.float64]

def sweep(
    pairs: NDArray[np.int64],
    in_A: _Vector,
    in_B: _Vector,
    A: Rows,
    B: Rows,
    b: _Vector,
    x: _Vector,
    size: _Vector,
) -> int: ...
