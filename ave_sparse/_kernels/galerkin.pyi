import numpy as np
from numpy.typing import NDArray

from .level import Level
from .rows import Rows

class Scratch:
    def __init__(self, fine: int, coarse: int) -> None: ...

def form(
    start: int,
    R: Rows,
    level: Level,
    P: Rows,
    scratch: Scratch,
    indptr: NDArray[np.int32],
    indices: NDArray[np.int32],
    data: NDArray[np.float64],
) -> int: ...
def refresh(
    rows: NDArray[np.intp],
    scratch: Scratch,
    R: Rows,
    level: Level,
    P: Rows,
    target: Level,
    data: NDArray[np.float64],
) -> None: ...
def spread(rows: NDArray[np.intp], pattern: Rows, flags: NDArray[np.int8]) -> None: ...
