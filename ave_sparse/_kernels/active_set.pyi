import numpy as np
from numpy.typing import NDArray

_Vector = NDArray[np.float64]

def settle(M: _Vector, b: _Vector, lo: _Vector, hi: _Vector, x: _Vector) -> bool: ...
