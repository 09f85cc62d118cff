import numpy as np
from numpy.typing import NDArray

COLOURS: int

def match_one(
    i: int,
    neighbours: NDArray[np.int64],
    values: NDArray[np.float64],
    scale: NDArray[np.float64],
    partner: NDArray[np.int64],
) -> None: ...
def match_all(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: NDArray[np.float64],
    scale: NDArray[np.float64],
    partner: NDArray[np.int64],
) -> None: ...
def colour_one(
    i: int,
    j: int,
    neighbours: NDArray[np.int64],
    values: NDArray[np.float64],
    own: NDArray[np.uint64],
    forbidden: NDArray[np.uint64],
) -> int: ...
def colour_all(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: NDArray[np.float64],
    pairs: NDArray[np.int64],
) -> NDArray[np.uint8]: ...
