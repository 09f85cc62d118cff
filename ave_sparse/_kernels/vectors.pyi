import numpy as np
from numpy.typing import NDArray

def dot(start: int, stop: int, x: NDArray[np.float64], y: NDArray[np.float64]) -> float: ...
def weighted_dot(
    start: int,
    stop: int,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    weight: NDArray[np.float64],
) -> float: ...
def combine(
    start: int,
    stop: int,
    x: NDArray[np.float64],
    t: float,
    y: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
def next_direction(
    start: int,
    stop: int,
    z: NDArray[np.float64],
    Hz: NDArray[np.float64],
    t: float,
    p: NDArray[np.float64],
    Hp: NDArray[np.float64],
) -> float: ...
def krylov_step(
    start: int,
    stop: int,
    t: float,
    p: NDArray[np.float64],
    Hp: NDArray[np.float64],
    d: NDArray[np.float64],
    r: NDArray[np.float64],
    weight: NDArray[np.float64],
) -> float: ...
